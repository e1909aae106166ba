tercet_library(control_sdp
  SOURCES audio.cpp description.cpp keying.cpp negotiator.cpp text.cpp video.cpp
  PUBLIC control_sip PRIVATE PkgConfig::openssl)
