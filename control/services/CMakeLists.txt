tercet_library(control_services
  SOURCES assistance.cpp attendant.cpp case.cpp centre.cpp desk.cpp gateway_news.cpp hunt.cpp location.cpp
          matching.cpp needs.cpp
          numbering.cpp operations.cpp outcall.cpp phrases.cpp psap_case.cpp record.cpp relay_case.cpp
          saved_record.cpp states.cpp test_calls.cpp xml.cpp
  PUBLIC control_focus
  PRIVATE PkgConfig::fmt PkgConfig::json PkgConfig::xml)
