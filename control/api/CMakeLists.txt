tercet_needs(http cpp-httplib prometheus-cpp-core)

tercet_library(control_api SOURCES http_server.cpp metrics.cpp PUBLIC mixer_engine PRIVATE PkgConfig::http)
