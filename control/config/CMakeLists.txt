tercet_needs(toml tomlplusplus)

tercet_library(control_config
  SOURCES centre.cpp config.cpp file.cpp values.cpp
  PUBLIC control_api
  PRIVATE PkgConfig::fmt PkgConfig::toml control_phone)
