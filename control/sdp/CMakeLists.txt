tercet_library(control_sdp
  SOURCES audio.cpp crypto.cpp description.cpp image_sizes.cpp keying.cpp language_codes.cpp languages.cpp loopback.cpp negotiator.cpp
          payload_numbers.cpp text.cpp video.cpp
  PUBLIC control_sip PRIVATE PkgConfig::fmt PkgConfig::icu PkgConfig::openssl)
