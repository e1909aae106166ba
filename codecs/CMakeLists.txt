tercet_needs(audio_libraries opus spandsp speexdsp)
tercet_needs(openh264 openh264)
tercet_needs(utf8proc libutf8proc)

tercet_library(codecs
  SOURCES audio.cpp g711.cpp h264_encoder.cpp opus.cpp resampler.cpp t140.cpp telephony.cpp
  PRIVATE PkgConfig::audio_libraries PkgConfig::highway PkgConfig::openh264 PkgConfig::utf8proc)
