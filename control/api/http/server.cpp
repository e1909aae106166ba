#include "control/api/http/server.hpp"

#include <httplib.h>

#include <fstream>

#include "control/api/http/connections.hpp"
#include "control/api/http/guard.hpp"
#include "control/console/files.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::api {
namespace {

constexpr Duration kHeartbeat = 2s;
constexpr Duration kPatienceForBetter = 3s;

bool is_api(const httplib::Request& request) {
  return request.target == "/v1" || request.target.starts_with("/v1/");
}

Request read(const httplib::Request& request) {
  Request result{.method = request.method == "HEAD" ? "GET" : request.method,
                 .body = request.body,
                 .peer = request.remote_addr,
                 .user = sip::unescape(request.get_header_value("Tercet-User"))};
  // From the raw target, since an escaped slash may be part of a name.
  std::string_view query = request.target;
  for (std::string_view path = sip::take_until(query, '?').substr(3); !path.empty();) {
    if (const std::string_view segment = sip::take_until(path, '/'); !segment.empty())
      result.path.push_back(sip::unescape(segment));
  }
  const sip::Parameters parameters(query, '&');
  for (const auto& [name, value] : parameters.all()) result.query[name] = sip::unescape(value);
  return result;
}

void write(const Response& from, httplib::Response& to) {
  const auto file = from.file.empty()
                        ? nullptr
                        : std::make_shared<std::ifstream>(from.file, std::ios::binary | std::ios::ate);
  if (file && !*file) {
    write(problem(404, "the file is gone"), to);
    return;
  }
  to.status = from.status;
  for (const auto& [name, value] : from.headers) to.set_header(name, value);
  if (!file || file->tellg() == 0) {
    if (!from.type.empty()) to.set_content(from.body, from.type);
    return;
  }
  const auto provide = [file](std::size_t offset, std::size_t length, httplib::DataSink& sink) {
    std::string piece(std::min<std::size_t>(length, 1 << 18), '\0');
    return file->seekg(static_cast<std::streamoff>(offset)).read(piece.data(), std::ssize(piece)) &&
           sink.write(piece.data(), piece.size());
  };
  to.set_content_provider(static_cast<std::size_t>(file->tellg()), from.type, provide);
}

}  // namespace

HttpServer::Keys::Keys(const HttpSecrets& secrets) : token(secrets.token) {
  if (!secrets.tls.certificate.empty()) tls.emplace(secrets.tls, true);
}

HttpServer::HttpServer(rtp::Loop& loop, const Address& address, std::shared_ptr<const Keys> keys,
                       Sources sources, std::function<Response(const Request&)> api)
    : address_(address),
      sources_(std::move(sources)),
      keys_(std::move(keys)),
      errands_(loop, std::move(api)),
      server_(std::make_unique<Connections>([this]() -> std::shared_ptr<const net::TlsContext> {
        const std::shared_ptr<const Keys> current = this->keys();
        return {current, current->tls ? &*current->tls : nullptr};
      })) {
  // The library's default adds SO_REUSEPORT, with which a second bridge would silently share the port.
  server_->set_socket_options([](int fd) {
    const int on = 1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  server_->set_tcp_nodelay(true);
  server_->set_payload_max_length(kMaxBodyBytes);
  server_->set_write_timeout(2);
  server_->set_default_headers(
      {{"Cache-Control", "no-store"},
       {"Content-Security-Policy",
        "default-src 'self'; img-src 'self' blob:; media-src blob:; base-uri 'none'; form-action "
        "'none'; frame-ancestors 'none'"},
       {"Cross-Origin-Resource-Policy", "same-origin"},
       {"Referrer-Policy", "same-origin"},
       {"X-Content-Type-Options", "nosniff"}});
  server_->set_pre_routing_handler([this](const httplib::Request& request, httplib::Response& response) {
    // Left in, these have the library spend seconds on Brotli, or build one part for each of many ranges.
    auto& changeable = const_cast<httplib::Request&>(request);
    if (request.path != "/metrics") changeable.headers.erase("Accept-Encoding");
    changeable.ranges.clear();
    if (const std::optional<Response> refusal = check(request)) {
      write(*refusal, response);
    } else if (request.get_header_value<std::uint64_t>("Content-Length") == 0 || request.method == "GET") {
      serve(request, response);  // The library would wait for a body that is not coming.
    } else {
      return httplib::Server::HandlerResponse::Unhandled;
    }
    return httplib::Server::HandlerResponse::Handled;
  });
  const auto with_body = [this](const httplib::Request& request, httplib::Response& response) {
    serve(request, response);
  };
  const std::string any = "[\\s\\S]*";
  server_->Post(any, with_body).Put(any, with_body).Patch(any, with_body).Delete(any, with_body);
  server_->set_error_handler([](const httplib::Request& /*request*/, httplib::Response& response) {
    if (response.body.empty()) write(problem(response.status, "the request could not be read"), response);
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
  errands_.close();
  events_.close();
  while (!server_->is_running() && !finished_) std::this_thread::yield();  // Until then stop() does nothing.
  server_->stop();
  thread_.join();
  server_.reset();
}

std::shared_ptr<const HttpServer::Keys> HttpServer::keys() const {
  const std::scoped_lock lock(keys_mutex_);
  return keys_;
}

void HttpServer::set_keys(std::shared_ptr<const Keys> keys) {
  const std::scoped_lock lock(keys_mutex_);
  keys_ = std::move(keys);
}

std::string HttpServer::url() const { return (keys()->tls ? "https://" : "http://") + address_.to_string(); }

std::optional<Response> HttpServer::check(const httplib::Request& request) const {
  const auto header = [&](const char* name) { return request.get_header_value(name); };
  if (is_api(request)) {
    if (auto refusal = check_access(
            {header("Host"), header("Origin"), header("Sec-Fetch-Site"), header("Authorization")},
            keys()->token, address_.is_loopback()))
      return refusal;
  }
  // The library puts no limit on a body that comes in chunks or compressed.
  if (request.has_header("Transfer-Encoding"))
    return problem(411, "send the body in one piece, with Content-Length");
  const auto length = request.get_header_value<std::uint64_t>("Content-Length");
  if (length > kMaxBodyBytes)
    return problem(413, "a body has at most " + std::to_string(kMaxBodyBytes) + " bytes");
  const std::string type = sip::lowercase(sip::Qualified(header("Content-Type")).value);
  if (length > 0 && (request.has_header("Content-Encoding") ||
                     (type != "application/json" && type != "application/merge-patch+json")))
    return problem(415, "the body must be plain JSON, with Content-Type: application/json");
  return std::nullopt;
}

void HttpServer::serve(const httplib::Request& request, httplib::Response& response) {
  if (is_api(request)) {
    Request call = read(request);
    if (call.method == "GET" && call.path == std::vector<std::string>{"events"}) {
      stream_events(response);
      return;
    }
    const std::optional<Response> from_disk = sources_.history(call);
    Response result = from_disk ? *from_disk : errands_.run(call);
    for (const Time limit = Clock::now() + kPatienceForBetter; result.not_yet && Clock::now() < limit;
         result = errands_.run(call))
      std::this_thread::sleep_for(100ms);
    write(result, response);
  } else if (request.method != "GET" && request.method != "HEAD") {
    write(problem(404, "only routes under /v1/ take that method"), response);
  } else if (request.path == "/healthz") {
    const std::string trouble = sources_.health_problem();
    write({trouble.empty() ? 200 : 503, "text/plain", (trouble.empty() ? "ok" : trouble) + "\n"}, response);
  } else if (request.path == "/metrics") {
    write({200, "text/plain; version=0.0.4", sources_.metrics()}, response);
  } else if (const console::File* file = console::find(
                 request.path == "/" ? "index.html"
                                     : std::string_view(request.path).substr(request.path.empty() ? 0 : 1))) {
    write({200, std::string(file->type()), std::string(file->content)}, response);
  } else {
    write(problem(404, "there is no such page"), response);
  }
}

void HttpServer::stream_events(httplib::Response& response) {
  const std::shared_ptr<EventHub::Listener> listener = events_.listen();
  if (!listener) {
    write(problem(503, "there are " + std::to_string(EventHub::kMaxListeners) + " event streams already"),
          response);
    return;
  }
  response.status = 200;
  response.set_chunked_content_provider(
      "text/event-stream",
      [this, listener, token = keys()->token](std::size_t offset, httplib::DataSink& sink) {
        const std::optional<std::string> events =
            offset == 0 ? "event: ready\ndata: {}\n\n" : events_.take(*listener, kHeartbeat);
        if (!events || keys()->token != token) return false;
        const std::string_view bytes = events->empty()
                                           ? std::string_view(":\n\n")
                                           : *events;  // Only writing shows that a client has gone.
        return sink.write(bytes.data(), bytes.size());
      });
}

}  // namespace tercet::api
