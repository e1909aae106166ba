// SIP over TCP and TLS: one connection, and the socket that accepts them.
#pragma once

#include "control/net/tls.hpp"
#include "control/sip/network.hpp"
#include "control/sip/timers.hpp"
#include "rtp/io/loop.hpp"

struct uv_tcp_s;

namespace tercet::net {

struct TcpCloser {
  void operator()(uv_tcp_s* tcp) const;
};
using TcpHandle = std::unique_ptr<uv_tcp_s, TcpCloser>;

class Connection {
 public:
  /// A peer that lets this much pile up unread is cut off.
  static constexpr std::size_t kMaxUnsent = 4 << 20;
  static constexpr Duration kConnectTime = 8s;
  static constexpr Duration kTentativeConnectTime = 700ms;
  /// For the first message or keep-alive to come, and for any message to be completed.
  static constexpr Duration kMessageTime = 30s;

  struct Handlers {
    std::function<void(sip::Parsed parsed, const sip::Flow& flow)> on_message;
    /// Called once, never from inside send(). The connection may be destroyed in it.
    std::function<void(const Connection& connection, const std::string& cause)> on_closed;
  };

  /// Takes over an accepted socket or, if there is none, connects to `flow.remote`. `tls` is null for TCP.
  Connection(rtp::Loop& loop, sip::Timers& timers, TcpHandle accepted, sip::Flow flow, const TlsContext* tls,
             Handlers handlers);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  void send(std::string_view bytes);

  [[nodiscard]] const sip::Flow& flow() const { return flow_; }
  [[nodiscard]] bool outgoing() const { return outgoing_; }
  [[nodiscard]] Time last_message() const { return last_message_; }
  [[nodiscard]] bool open() const { return !closing_; }

 private:
  void connect(rtp::Loop& loop);
  void start_reading();
  void on_bytes(std::string_view wire);
  void write(std::string wire);
  void close(std::string cause);

  sip::Timers& timers_;
  TcpHandle tcp_;
  sip::Flow flow_;
  Handlers handlers_;
  std::optional<TlsChannel> tls_;
  sip::StreamParser parser_;
  sip::Timer timer_;
  Time last_message_;
  bool outgoing_;
  bool closing_ = false;
};

class TcpListener {
 public:
  using Accept = std::function<void(TcpHandle socket, const Address& remote, const Address& local)>;

  /// Throws std::system_error if the address cannot be bound.
  TcpListener(rtp::Loop& loop, const Address& address, Accept accept);
  TcpListener(const TcpListener&) = delete;
  TcpListener& operator=(const TcpListener&) = delete;

  [[nodiscard]] const Address& address() const { return address_; }

 private:
  void accept();

  rtp::Loop& loop_;
  TcpHandle tcp_;
  Address address_;
  Accept accept_;
};

}  // namespace tercet::net
