tercet_needs(sndfile sndfile)

tercet_library(control_phone
  SOURCES line.cpp phone.cpp text_stream.cpp video_stream.cpp wav.cpp
  PUBLIC control_net control_sdp mixer_audio
  PRIVATE PkgConfig::sndfile)
if(libav_FOUND)
  target_sources(control_phone PRIVATE video_file.cpp)
  target_link_libraries(control_phone PRIVATE PkgConfig::libav)
else()
  target_sources(control_phone PRIVATE video_file_absent.cpp)
endif()
