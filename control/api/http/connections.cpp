#include "control/api/http/connections.hpp"

#include <poll.h>

#include "rtp/address.hpp"

namespace tercet::api {
namespace {

/// For the answers that are on their way at the end.
constexpr Duration kLastWords = 500ms;

struct Inline final : httplib::TaskQueue {
  void enqueue(std::function<void()> task) override { task(); }
  void shutdown() override {}
};

void name_of(int fd, int (*get)(int, sockaddr*, socklen_t*), std::string& host, int& port) {
  sockaddr_in6 raw{};
  socklen_t size = sizeof raw;
  if (get(fd, reinterpret_cast<sockaddr*>(&raw), &size) != 0) return;
  const Address address(reinterpret_cast<sockaddr*>(&raw));
  host = address.host();
  port = address.port();
}

}  // namespace

class Connections::Wire final : public httplib::Stream {
 public:
  Wire(Connection& connection, const net::TlsContext* tls) : connection_(connection), fd_(connection.fd) {
    if (tls != nullptr) tls_.emplace(*tls, "");
  }

  [[nodiscard]] bool is_readable() const override { return true; }
  [[nodiscard]] bool is_writable() const override { return true; }
  void get_remote_ip_and_port(std::string& host, int& port) const override {
    name_of(fd_, getpeername, host, port);
  }
  void get_local_ip_and_port(std::string& host, int& port) const override {
    name_of(fd_, getsockname, host, port);
  }
  [[nodiscard]] socket_t socket() const override { return fd_; }

  ssize_t read(char* to, std::size_t size) override {
    while (taken_ == plain_.size()) {
      if (!fill()) return -1;
    }
    const std::size_t count = plain_.copy(to, size, taken_);
    taken_ += count;
    return static_cast<ssize_t>(count);
  }

  ssize_t write(const char* from, std::size_t size) override {
    // The interim answer invites a body, which may never come.
    if (!std::string_view(from, size).starts_with("HTTP/1.1 100")) connection_.answering = true;
    if (tls_) tls_->send({from, size});
    return (tls_ ? send(tls_->take_output()) : send({from, size})) ? static_cast<ssize_t>(size) : -1;
  }

 private:
  bool fill() {
    std::array<char, 16384> buffer{};
    pollfd wanted{fd_, POLLIN};
    const auto left = static_cast<int>((deadline_ - Clock::now()) / 1ms);
    const ssize_t size =
        left > 0 && poll(&wanted, 1, left) > 0 ? recv(fd_, buffer.data(), buffer.size(), 0) : -1;
    if (size <= 0) return false;
    received_ += static_cast<std::size_t>(size);
    if (received_ > kMaxRequestBytes) return false;
    const std::string_view wire(buffer.data(), static_cast<std::size_t>(size));
    if (!tls_) plain_ += wire;
    return !tls_ || (tls_->receive(wire, plain_) && send(tls_->take_output()));
  }

  /// The library has given the socket its write time-out.
  [[nodiscard]] bool send(std::string_view bytes) const {
    for (ssize_t sent = 0; !bytes.empty(); bytes.remove_prefix(static_cast<std::size_t>(sent))) {
      sent = ::send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (sent <= 0) return false;
    }
    return true;
  }

  Connection& connection_;
  int fd_;
  Time deadline_ = Clock::now() + kRequestTime;
  std::optional<net::TlsChannel> tls_;
  std::string plain_;
  std::size_t taken_ = 0;
  std::size_t received_ = 0;
};

Connections::Connections(std::function<std::shared_ptr<const net::TlsContext>()> tls) : tls_(std::move(tls)) {
  new_task_queue = [] { return new Inline; };
}

Connections::~Connections() {
  for (const Time limit = Clock::now() + kLastWords;; std::this_thread::sleep_for(5ms)) {
    const std::scoped_lock lock(mutex_);
    for (const Connection& each : connections_) {
      if (each.fd >= 0) shutdown(each.fd, Clock::now() < limit ? SHUT_RD : SHUT_RDWR);
    }
    if (std::ranges::all_of(connections_, [](const Connection& each) { return each.fd < 0; })) break;
  }
  for (Connection& each : connections_) each.thread.join();
}

void Connections::serve(Connection& connection) {
  {
    const std::shared_ptr<const net::TlsContext> tls = tls_();
    Wire wire(connection, tls.get());
    bool closed = false;
    // One request each: on a connection that was kept, the unread body of a refused one would pass for the
    // next.
    process_request(wire, true, closed, nullptr);
  }
  const std::scoped_lock lock(mutex_);
  shutdown(connection.fd, SHUT_RDWR);
  close(std::exchange(connection.fd, -1));
}

bool Connections::process_and_close_socket(socket_t fd) {
  ::listen(svr_sock_, SOMAXCONN);  // The library's backlog is 5.
  const std::scoped_lock lock(mutex_);
  connections_.remove_if([](Connection& each) {
    if (each.fd < 0) each.thread.join();
    return each.fd < 0;
  });
  bool has_room =
      std::cmp_less(std::ranges::count(connections_, false, &Connection::evicted), kMaxConnections);
  const auto slowest = std::ranges::find_if(
      connections_, [](const Connection& each) { return !each.answering && !each.evicted; });
  if (!has_room && slowest != connections_.end() && connections_.size() < 4 * kMaxConnections) {
    shutdown(slowest->fd, SHUT_RDWR);
    has_room = slowest->evicted = true;
  }
  if (has_room) {
    Connection& connection = connections_.emplace_back();
    connection.fd = fd;
    try {
      connection.thread = std::thread([this, &connection] { serve(connection); });
      return true;
    } catch (const std::system_error&) {
      connections_.pop_back();
    }
  }
  close(fd);
  return false;
}

}  // namespace tercet::api
