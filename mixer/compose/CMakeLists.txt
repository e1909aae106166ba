tercet_needs(text_shaping fontconfig freetype2 raqm)
tercet_needs(jpeg libturbojpeg)
find_library(YUV_LIBRARY yuv)
if(NOT YUV_LIBRARY)
  message(FATAL_ERROR "Missing library: libyuv. On Debian 12, scripts/install-deps installs it.")
endif()

tercet_library(mixer_compose
  SOURCES canvas.cpp captions.cpp compositor.cpp layout.cpp pressure.cpp rate_keeper.cpp snapshot.cpp
  PUBLIC mixer_routing
  PRIVATE PkgConfig::jpeg PkgConfig::text_shaping ${YUV_LIBRARY})
