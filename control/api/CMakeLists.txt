tercet_library(control_api
  SOURCES audit.cpp centre_handlers.cpp conference_handlers.cpp export_queue.cpp history.cpp json.cpp metrics.cpp
          publisher.cpp query.cpp routes.cpp views.cpp wording.cpp http/connections.cpp http/errands.cpp
          http/event_hub.cpp http/guard.cpp http/server.cpp
  PUBLIC control_export control_net control_services control_typed
  PRIVATE control_console PkgConfig::fmt PkgConfig::http PkgConfig::json PkgConfig::openssl)
