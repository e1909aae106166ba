tercet_library(mixer_audio
  SOURCES dtmf.cpp input.cpp kernels.cpp limiter.cpp mixer.cpp output.cpp port.cpp
  PUBLIC mixer_routing
  PRIVATE PkgConfig::highway)
