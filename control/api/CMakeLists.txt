tercet_needs(http cpp-httplib prometheus-cpp-core)

tercet_library(control_api
  SOURCES centre_handlers.cpp conference_handlers.cpp errands.cpp event_hub.cpp guard.cpp http_server.cpp json.cpp
          metrics.cpp publisher.cpp routes.cpp views.cpp
  PUBLIC control_net control_services
  PRIVATE control_console PkgConfig::fmt PkgConfig::http PkgConfig::json PkgConfig::openssl)
