tercet_needs(logging spdlog)

tercet_library(control_bridge
  SOURCES bridge.cpp log.cpp reporter.cpp
  PUBLIC control_config control_demo control_journal
  PRIVATE PkgConfig::fmt PkgConfig::logging)
target_compile_definitions(control_bridge PUBLIC TERCET_VERSION="${PROJECT_VERSION}")
