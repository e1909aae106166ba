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
  std::uint32_t series = 0;                   ///< Of a received packet: see Continuity.
  std::optional<std::uint8_t> quarter_turns;  ///< Of received video: clockwise, that put it upright.
};

/// With one contributor, or else with the extension that add_numbering() makes.
inline constexpr std::size_t kMaxHeader = 20;

/// Skips header extensions and padding.
std::optional<Packet> parse_packet(Bytes datagram);

/// Returns the size written; `out` has room for kMaxHeader and the payload.
std::size_t write_packet(const Packet& packet, std::span<std::uint8_t> out);

/// One element of the header extension (RFC 8285), in a datagram that parse_packet() took. Empty if absent.
Bytes find_extension(Bytes datagram, std::uint8_t id);

/// Gives a written packet without contributors its own sequence number as its transport-wide one, which will
/// do while each stream has ports of its own. Returns the new size.
std::size_t add_numbering(std::span<std::uint8_t> out, std::size_t size, std::uint8_t id);

/// Tells RTCP from RTP on a shared port (RFC 5761 §4).
inline bool is_rtcp(Bytes datagram) {
  return datagram.size() >= 2 && datagram[1] >= 192 && datagram[1] <= 223;
}

}  // namespace tercet::rtp
