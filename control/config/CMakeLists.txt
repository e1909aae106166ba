tercet_needs(toml tomlplusplus)

tercet_library(control_config
  SOURCES advice.cpp centre.cpp certificates.cpp config.cpp file.cpp language_tags.cpp networks.cpp
          references.cpp syntax_error.cpp targets.cpp values.cpp
  PUBLIC control_api
  PRIVATE PkgConfig::fmt PkgConfig::toml control_phone)
