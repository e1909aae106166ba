tercet_library(load
  SOURCES caller.cpp capacity.cpp histogram.cpp process.cpp run.cpp verdict.cpp wire.cpp
          media/audio_probe.cpp media/film.cpp media/pips.cpp media/recording.cpp media/speech.cpp media/text_probe.cpp
          media/video_probe.cpp media/voice.cpp
          report/html.cpp report/json.cpp report/plot.cpp report/table.cpp
  PUBLIC control_phone
  PRIVATE PkgConfig::command_line PkgConfig::fmt)

add_executable(tercet-load main.cpp)
target_link_libraries(tercet-load PRIVATE load control_cli PkgConfig::command_line PkgConfig::fmt allocator)
install(TARGETS tercet-load)
