// HTTP, on threads of its own: `/healthz`, `/metrics`, the console's files, and the way to the API.
#pragma once

#include <thread>

#include "control/api/http/errands.hpp"
#include "control/api/http/event_hub.hpp"
#include "control/net/tls.hpp"
#include "rtp/address.hpp"

namespace httplib {
class Server;
struct Request;
struct Response;
}  // namespace httplib

namespace tercet::api {

/// These can change while the server runs, but not whether there is a certificate.
struct HttpSecrets {
  std::string token;
  net::TlsSettings tls;
};

class HttpServer {
 public:
  static constexpr std::size_t kMaxBodyBytes = 64 * std::size_t{1024};

  /// For the HTTP threads.
  struct Sources {
    std::function<std::string()> metrics;
    std::function<std::string()> health_problem;
    /// Gets each API request first. Unless it answers, the loop does.
    std::function<std::optional<Response>(Request&)> history;
  };
  /// HttpSecrets, read and ready for use.
  struct Keys {
    /// Throws std::runtime_error, naming the file at fault.
    explicit Keys(const HttpSecrets& secrets);

    std::string token;
    std::optional<net::TlsContext> tls;
  };

  /// `api` runs on the loop. Throws std::system_error if the address cannot be bound.
  HttpServer(rtp::Loop& loop, const Address& address, std::shared_ptr<const Keys> keys, Sources sources,
             std::function<Response(const Request&)> api);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  void set_keys(std::shared_ptr<const Keys> keys);
  [[nodiscard]] std::string url() const;
  EventHub& events() { return events_; }

 private:
  [[nodiscard]] std::shared_ptr<const Keys> keys() const;
  /// From the head alone, before any body is read.
  [[nodiscard]] std::optional<Response> check(const httplib::Request& request) const;
  void serve(const httplib::Request& request, httplib::Response& response);
  void stream_events(httplib::Response& response);

  Address address_;
  Sources sources_;
  mutable std::mutex keys_mutex_;
  std::shared_ptr<const Keys> keys_;
  Errands errands_;
  EventHub events_;
  std::unique_ptr<httplib::Server> server_;
  std::atomic<bool> finished_{false};
  std::thread thread_;
};

}  // namespace tercet::api
