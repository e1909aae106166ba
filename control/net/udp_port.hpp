// A UDP socket for SIP, which also hears of ICMP errors (RFC 3261 §18.4).
#pragma once

#include "rtp/io/loop.hpp"

namespace tercet::net {

class UdpPort {
 public:
  struct Handlers {
    /// `to` is the address the datagram was sent to, which matters on a wildcard socket.
    std::function<void(std::string_view bytes, const Address& from, const Address& to)> on_datagram;
    std::function<void(const Address& remote, int error)> on_unreachable;
  };

  /// Throws std::system_error if the address cannot be bound.
  UdpPort(rtp::Loop& loop, const Address& address, Handlers handlers);

  /// Returns 0, or an errno value that a retransmission would meet again.
  int send(std::string_view bytes, const Address& from, const Address& to);
  [[nodiscard]] const Address& address() const { return address_; }

 private:
  void read();

  rtp::UdpSocket socket_;
  Address address_;
  Handlers handlers_;
  std::vector<char> buffer_;
  rtp::Handle watch_;
};

}  // namespace tercet::net
