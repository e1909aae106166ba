tercet_library(control_api
  SOURCES audit.cpp centre_handlers.cpp conference_handlers.cpp connections.cpp errands.cpp event_hub.cpp
          export_queue.cpp guard.cpp history.cpp http_server.cpp json.cpp metrics.cpp publisher.cpp routes.cpp views.cpp
  PUBLIC control_export control_net control_services
  PRIVATE control_console PkgConfig::fmt PkgConfig::http PkgConfig::json PkgConfig::openssl)
