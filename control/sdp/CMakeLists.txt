tercet_library(control_sdp
  SOURCES audio.cpp description.cpp keying.cpp languages.cpp loopback.cpp negotiator.cpp text.cpp video.cpp
  PUBLIC control_sip PRIVATE PkgConfig::openssl)
