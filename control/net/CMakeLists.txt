tercet_needs(cares libcares)

tercet_library(control_net
  SOURCES certificate_file.cpp connection.cpp credentials.cpp dns.cpp locator.cpp name_server.cpp socket_network.cpp
          stun.cpp tls.cpp udp_port.cpp
  PUBLIC control_sip
  PRIVATE PkgConfig::cares PkgConfig::openssl PkgConfig::uv resolv)
