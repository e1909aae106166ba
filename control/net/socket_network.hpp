// SIP's transport layer on real sockets (RFC 3261 §18). It also runs the timers from the real clock.
#pragma once

#include <list>
#include <unordered_map>

#include "control/net/connection.hpp"
#include "control/net/dns.hpp"
#include "control/net/udp_port.hpp"

namespace tercet::net {

struct NetworkSettings {
  std::vector<Address> listen;  ///< UDP and TCP. Port 0 picks a free one.
  std::vector<Address> listen_tls;
  TlsSettings tls;
  std::vector<Address> dns_servers;
  /// Incoming. Past it, the host that has the most loses its least used one.
  std::size_t max_connections = 8192;
};

/// An address could not be bound.
struct ListenError : std::system_error {
  ListenError(std::error_code code, const Address& where, bool for_tls)
      : std::system_error(code), address(where), tls(for_tls) {}
  Address address;
  bool tls;
};

class SocketNetwork final : public sip::Network {
 public:
  /// Throws ListenError, or std::runtime_error for a bad certificate.
  SocketNetwork(rtp::Loop& loop, NetworkSettings settings);

  /// For new connections. Throws std::runtime_error, and then changes nothing.
  void reload_tls(const TlsSettings& tls);

  void attach(sip::Receiver& receiver) { receiver_ = &receiver; }
  sip::Timers& timers() { return timers_; }
  /// As bound, with the real ports.
  [[nodiscard]] const NetworkSettings& settings() const { return settings_; }

  void send(const sip::Flow& flow, std::string_view bytes) override;
  void resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) override;
  [[nodiscard]] bool is_open(std::uint64_t connection) const override;

 private:
  void listen(Address& address);
  const TcpListener& listen_stream(const Address& address, sip::Transport transport);
  Connection& add_connection(TcpHandle accepted, sip::Flow flow);
  void make_room();
  void on_closed(const Connection& connection, const std::string& cause);
  [[nodiscard]] Address local_for(const sip::Flow& flow) const;
  void defer(std::function<void()> task);
  void report_unreachable(const sip::Flow& flow, std::string cause);

  rtp::Loop& loop_;
  NetworkSettings settings_;
  sip::Timers timers_;
  sip::Receiver* receiver_ = nullptr;
  std::optional<TlsContext> tls_server_;
  std::optional<TlsContext> tls_client_;
  std::list<UdpPort> udp_;
  std::list<TcpListener> listeners_;
  std::unordered_map<std::uint64_t, Connection> connections_;
  std::unordered_map<std::string, std::uint64_t> outgoing_;  ///< By where they lead.
  std::uint64_t last_connection_ = 0;
  std::vector<std::function<void()>> deferred_;
  sip::Timer deferred_timer_;
  std::optional<Dns> dns_;
  rtp::Alarm alarm_;
  rtp::Handle before_sleep_;
};

}  // namespace tercet::net
