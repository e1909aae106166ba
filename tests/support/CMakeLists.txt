tercet_library(test_support
  SOURCES signals.cpp simulation.cpp sip_bench.cpp switchboard.cpp socket_rig.cpp
  PUBLIC control_phone control_services load)
