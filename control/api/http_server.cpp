#include "control/api/http_server.hpp"

#include <httplib.h>

namespace tercet::api {

HttpServer::HttpServer(const Address& address, const Sources& sources)
    : server_(std::make_unique<httplib::Server>()) {
  // The library's default adds SO_REUSEPORT, with which a second bridge would silently share the port.
  server_->set_socket_options([](int fd) {
    const int on = 1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  server_->set_payload_max_length(64 * std::size_t{1024});
  server_->set_keep_alive_timeout(1);
  server_->set_read_timeout(2);
  server_->Get("/healthz", [sources](const httplib::Request& /*request*/, httplib::Response& response) {
    const std::string problem = sources.health_problem();
    response.status = problem.empty() ? 200 : 503;
    response.set_content((problem.empty() ? "ok" : problem) + "\n", "text/plain");
  });
  server_->Get("/metrics", [sources](const httplib::Request& /*request*/, httplib::Response& response) {
    response.set_content(sources.metrics(), "text/plain; version=0.0.4");
  });

  int port = address.port();
  if (port == 0) {
    port = server_->bind_to_any_port(address.host());
  } else if (!server_->bind_to_port(address.host(), port)) {
    port = -1;
  }
  if (port < 0) throw std::system_error(errno, std::system_category());
  address_ = address.with_port(static_cast<std::uint16_t>(port));
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "http");
    server_->listen_after_bind();
    finished_ = true;
  });
}

HttpServer::~HttpServer() {
  while (!server_->is_running() && !finished_) std::this_thread::yield();  // Until then stop() does nothing.
  server_->stop();
  thread_.join();
}

}  // namespace tercet::api
