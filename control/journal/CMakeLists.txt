tercet_library(control_journal
  SOURCES dialog_events.cpp dialogs.cpp journal.cpp keeper.cpp wiretap.cpp
  PUBLIC control_api
  PRIVATE PkgConfig::fmt PkgConfig::json)
