// The seam between SIP's logic and sockets, real or simulated.
#pragma once

#include <array>
#include <functional>

#include "control/sip/fields.hpp"
#include "control/sip/parser.hpp"
#include "rtp/address.hpp"

namespace tercet::sip {

enum class Transport : std::uint8_t { udp, tcp, tls };

constexpr std::string_view name_of(Transport transport) {
  return std::array<std::string_view, 3>{"udp", "tcp", "tls"}[static_cast<std::size_t>(transport)];
}
constexpr std::uint16_t default_port(Transport transport) {
  return transport == Transport::tls ? 5061 : 5060;
}

/// The way to one neighbour.
struct Flow {
  Transport transport = Transport::udp;
  Address local;  ///< Where we listen, never a wildcard.
  Address remote;
  std::uint64_t connection = 0;  ///< Used while it is open; otherwise one is made to `remote`.
  std::string host;              ///< The name that the remote's certificate must have, if we connect.
  bool certified = false;        ///< The remote showed a certificate from the authority we trust for clients.
  bool tentative =
      false;  ///< TCP in place of UDP for a long message: give up soon, since a firewall may be in the way.

  [[nodiscard]] bool reliable() const { return transport != Transport::udp; }
};

class Network {
 public:
  virtual ~Network() = default;

  /// Neither call may call back before it returns.
  virtual void send(const Flow& flow, std::string_view bytes) = 0;
  /// The flows to try for a URI, best first (RFC 3263); none if it cannot be reached.
  virtual void resolve(const Uri& uri, std::function<void(std::vector<Flow>)> done) = 0;

  [[nodiscard]] virtual bool is_open(std::uint64_t connection) const = 0;
};

/// What a network reports to.
class Receiver {
 public:
  virtual ~Receiver() = default;
  virtual void receive(Parsed parsed, const Flow& flow) = 0;
  /// What was sent there has not arrived, and will not.
  virtual void unreachable(Transport transport, const Address& remote, std::string_view cause) = 0;
};

}  // namespace tercet::sip
