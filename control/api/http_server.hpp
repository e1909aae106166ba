// `/healthz` and `/metrics`, served from threads of their own.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <thread>

#include "rtp/address.hpp"

namespace httplib {
class Server;
}

namespace tercet::api {

class HttpServer {
 public:
  struct Sources {
    std::function<std::string()> metrics;
    std::function<std::string()> health_problem;
  };

  /// Throws std::system_error if the address cannot be bound.
  HttpServer(const Address& address, const Sources& sources);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  [[nodiscard]] const Address& address() const { return address_; }

 private:
  std::unique_ptr<httplib::Server> server_;
  Address address_;
  std::atomic<bool> finished_{false};
  std::thread thread_;
};

}  // namespace tercet::api
