tercet_library(control_pidf
  SOURCES place.cpp shape.cpp
  PUBLIC control_xml
  PRIVATE PkgConfig::fmt)
