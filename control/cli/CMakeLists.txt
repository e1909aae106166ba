tercet_needs(toml tomlplusplus)
tercet_needs(logging spdlog)
tercet_needs(command_line CLI11 nlohmann_json)

tercet_library(control_cli
  SOURCES bridge.cpp call.cpp calls.cpp config.cpp config_centre.cpp config_file.cpp config_values.cpp ctl.cpp
          ctl_print.cpp ctl_verbs.cpp demo.cpp demo_camera.cpp demo_cast.cpp demo_party.cpp keyboard.cpp
          line_view.cpp log.cpp phone_options.cpp screen_view.cpp serve.cpp tables.cpp
  PUBLIC control_journal control_phone
  PRIVATE PkgConfig::command_line PkgConfig::fmt PkgConfig::http PkgConfig::logging PkgConfig::toml)
target_compile_definitions(control_cli PUBLIC TERCET_VERSION="${PROJECT_VERSION}")

add_executable(tercet main.cpp)
target_link_libraries(tercet PRIVATE control_cli PkgConfig::command_line allocator)
install(TARGETS tercet)
