tercet_needs(audio_libraries opus spandsp speexdsp)
tercet_needs(openh264 openh264)
tercet_needs(utf8proc libutf8proc)
pkg_check_modules(libav QUIET IMPORTED_TARGET GLOBAL libavformat libavcodec libavutil libswscale)

tercet_library(codecs
  SOURCES audio.cpp baudot.cpp erasures.cpp g711.cpp g722.cpp h263.cpp h264.cpp lookalikes.cpp openh264.cpp opus.cpp resampler.cpp t140.cpp
          telephony.cpp tty_modem.cpp video.cpp
  PRIVATE PkgConfig::audio_libraries PkgConfig::highway PkgConfig::openh264 PkgConfig::utf8proc)
if(libav_FOUND)
  target_sources(codecs PRIVATE libav.cpp)
  target_link_libraries(codecs PRIVATE PkgConfig::libav)
  target_compile_definitions(codecs PUBLIC TERCET_HAS_LIBAV)
endif()
