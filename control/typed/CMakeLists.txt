tercet_library(control_typed
  SOURCES characters.cpp targets.cpp times.cpp
  PUBLIC control_sip
  PRIVATE PkgConfig::fmt PkgConfig::icu)
