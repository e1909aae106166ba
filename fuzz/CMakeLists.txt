# With any compiler the targets are built, so that they are checked and linted with the rest.
tercet_library(fuzz_targets
  SOURCES api.cpp calls.cpp media.cpp recording.cpp signalling.cpp
  PUBLIC control_api test_support
  PRIVATE PkgConfig::json)

add_library(fuzz_main OBJECT main.cpp)
target_link_libraries(fuzz_main PUBLIC fuzz_targets)
if(TERCET_FUZZ)
  add_executable(tercet-fuzz)
  target_link_libraries(tercet-fuzz PRIVATE fuzz_main)
  target_link_options(tercet-fuzz PRIVATE -fsanitize=fuzzer)
else()
  target_compile_options(fuzz_targets PRIVATE -O0)
endif()
