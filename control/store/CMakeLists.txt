tercet_needs(sqlite sqlite3)
tercet_needs(http cpp-httplib prometheus-cpp-core)

tercet_library(control_store
  SOURCES archive.cpp call_log.cpp capture.cpp database.cpp log_sender.cpp recording.cpp scribe.cpp signer.cpp
          store.cpp upkeep.cpp
  PUBLIC control_sip mixer_engine
  PRIVATE control_net control_typed PkgConfig::fmt PkgConfig::http PkgConfig::json PkgConfig::openssl PkgConfig::sqlite)
