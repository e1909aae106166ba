tercet_library(control_demo
  SOURCES camera.cpp cast.cpp party.cpp
  PUBLIC control_phone
  PRIVATE PkgConfig::fmt)
