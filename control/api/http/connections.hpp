// cpp-httplib's server, with connections handled here: the library would give a client that trickles its
// request a thread for as long as it likes, and read any number of headers.
#pragma once

#include <httplib.h>

#include <list>

#include "control/net/tls.hpp"
#include "rtp/time.hpp"

namespace tercet::api {

class Connections final : public httplib::Server {
 public:
  /// Past this, the one that has been longest over its request makes room.
  static constexpr std::size_t kMaxConnections = 128;
  static constexpr Duration kRequestTime = 5s;
  /// On the wire, with head and body.
  static constexpr std::size_t kMaxRequestBytes = 128 * std::size_t{1024};

  /// `tls` gives the certificate of the moment, or null for plain HTTP.
  explicit Connections(std::function<std::shared_ptr<const net::TlsContext>()> tls);
  /// Call it once listening has stopped.
  ~Connections() override;

 private:
  class Wire;
  struct Connection {
    int fd;
    std::atomic<bool> answering{false};
    bool evicted = false;
    std::thread thread;
  };

  bool process_and_close_socket(socket_t fd) override;
  void serve(Connection& connection);

  std::function<std::shared_ptr<const net::TlsContext>()> tls_;
  std::mutex mutex_;  ///< For each `fd`, which is -1 once it is closed.
  std::list<Connection> connections_;
};

}  // namespace tercet::api
