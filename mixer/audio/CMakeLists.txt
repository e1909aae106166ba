tercet_library(mixer_audio
  SOURCES dtmf.cpp echo.cpp frame.cpp input.cpp kernels.cpp limiter.cpp mixer.cpp opus_stream.cpp output.cpp port.cpp shared_encoder.cpp
  PUBLIC mixer_routing
  PRIVATE PkgConfig::highway)
