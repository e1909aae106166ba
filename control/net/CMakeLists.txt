tercet_needs(cares libcares)

tercet_library(control_net
  SOURCES connection.cpp dns.cpp locator.cpp socket_network.cpp tls.cpp udp_port.cpp
  PUBLIC control_sip
  PRIVATE PkgConfig::cares PkgConfig::openssl PkgConfig::uv)
