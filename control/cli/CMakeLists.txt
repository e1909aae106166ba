tercet_needs(command_line CLI11 nlohmann_json)

tercet_library(control_cli
  SOURCES demo.cpp phone_options.cpp serve.cpp stored_calls.cpp tables.cpp call/call.cpp call/keyboard.cpp
          call/line_view.cpp call/screen_view.cpp ctl/ctl.cpp ctl/print.cpp ctl/verbs.cpp
  PUBLIC control_bridge
  PRIVATE PkgConfig::command_line PkgConfig::fmt PkgConfig::http)

add_executable(tercet main.cpp)
target_link_libraries(tercet PRIVATE control_cli PkgConfig::command_line allocator)
install(TARGETS tercet)
