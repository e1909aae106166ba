// The RTP packet (RFC 3550 §5.1).
#pragma once

#include <optional>

#include "rtp/wire.hpp"

namespace tercet::rtp {

/// A view; it does not own the payload.
struct Packet {
  std::uint8_t payload_type = 0;
  bool marker = false;
  std::uint16_t sequence = 0;
  std::uint32_t timestamp = 0;
  std::uint32_t ssrc = 0;
  std::optional<std::uint32_t> csrc;  ///< Set when the packet names exactly one contributor.
  Bytes payload;
  std::uint32_t series = 0;  ///< Of a received packet: see Continuity.
};

inline constexpr std::size_t kMaxHeader = 16;

/// Skips header extensions and padding.
std::optional<Packet> parse_packet(Bytes datagram);

/// Returns the size written; `out` has room for kMaxHeader and the payload.
std::size_t write_packet(const Packet& packet, std::span<std::uint8_t> out);

/// Tells RTCP from RTP on a shared port (RFC 5761 §4).
inline bool is_rtcp(Bytes datagram) {
  return datagram.size() >= 2 && datagram[1] >= 192 && datagram[1] <= 223;
}

}  // namespace tercet::rtp
