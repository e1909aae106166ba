tercet_needs(xml pugixml)

tercet_library(control_xml
  SOURCES document.cpp encoding.cpp entities.cpp writing.cpp
  PUBLIC control_sip PkgConfig::xml
  PRIVATE codecs)
