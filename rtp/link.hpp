// The seam between protocol logic and sockets, real or simulated.
#pragma once

#include "rtp/strays.hpp"
#include "rtp/time.hpp"
#include "rtp/wire.hpp"

namespace tercet::rtp {

/// Which port of a pair.
enum class Channel : std::uint8_t { rtp, rtcp };

struct Datagram {
  std::span<std::uint8_t> bytes;  ///< Empty if it was longer than kMaxDatagram.
  Address from;
  Time arrival;
};

/// The pair of ports behind one stream.
class Link {
 public:
  virtual ~Link() = default;
  virtual void send(Channel channel, Bytes bytes, const Address& to) = 0;
  /// A hint that the RTP port need hear only `peer` for now; an empty address lifts it.
  virtual void pin(const Address& /*peer*/) {}
  /// Who sent to these ports in earlier calls, if that is known. It lasts as long as the link.
  [[nodiscard]] virtual const Strays* strays() const { return nullptr; }
  /// The peer turns out to send from an address that signalling did not name.
  virtual void found_peer(Strays::Mark /*peer*/) {}
};

}  // namespace tercet::rtp
