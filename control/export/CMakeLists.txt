tercet_library(control_export
  SOURCES contents.cpp export.cpp film.cpp picture_track.cpp sound_track.cpp transcript.cpp transcript_formats.cpp
  PUBLIC control_store
  PRIVATE PkgConfig::fmt PkgConfig::json PkgConfig::sndfile)
if(libav_FOUND)
  target_sources(control_export PRIVATE matroska.cpp)
  target_link_libraries(control_export PRIVATE PkgConfig::libav)
else()
  target_sources(control_export PRIVATE matroska_absent.cpp)
endif()
