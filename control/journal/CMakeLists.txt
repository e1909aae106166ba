tercet_library(control_journal
  SOURCES journal.cpp log_events.cpp wiretap.cpp
  PUBLIC control_api
  PRIVATE PkgConfig::fmt PkgConfig::json)
