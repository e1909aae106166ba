#include "rtp/packet.hpp"

#include <algorithm>

namespace tercet::rtp {

std::optional<Packet> parse_packet(Bytes datagram) {
  const std::uint8_t* at = datagram.data();
  if (datagram.size() < 12 || at[0] >> 6 != 2) return std::nullopt;
  const std::size_t contributors = at[0] & 0x0F;
  std::size_t header = 12 + 4 * contributors;
  if ((at[0] & 0x10) != 0) {
    if (datagram.size() < header + 4) return std::nullopt;
    header += 4 + 4 * std::size_t{read16(at + header + 2)};
  }
  const std::size_t padding = (at[0] & 0x20) != 0 ? datagram.back() : 0;
  if (datagram.size() < header + padding) return std::nullopt;
  return Packet{.payload_type = static_cast<std::uint8_t>(at[1] & 0x7F),
                .marker = (at[1] & 0x80) != 0,
                .sequence = read16(at + 2),
                .timestamp = read32(at + 4),
                .ssrc = read32(at + 8),
                .csrc = contributors == 1 ? std::optional(read32(at + 12)) : std::nullopt,
                .payload = datagram.subspan(header, datagram.size() - header - padding)};
}

std::size_t write_packet(const Packet& packet, std::span<std::uint8_t> out) {
  std::uint8_t* at = out.data();
  at[0] = packet.csrc ? 0x81 : 0x80;
  at[1] = static_cast<std::uint8_t>(packet.payload_type | (packet.marker ? 0x80 : 0));
  write16(at + 2, packet.sequence);
  write32(at + 4, packet.timestamp);
  write32(at + 8, packet.ssrc);
  if (packet.csrc) write32(at + 12, *packet.csrc);
  const std::size_t header = packet.csrc ? 16 : 12;
  std::ranges::copy(packet.payload, at + header);
  return header + packet.payload.size();
}

Bytes find_extension(Bytes datagram, std::uint8_t id) {
  if ((datagram[0] & 0x10) == 0) return {};
  const std::uint8_t* header = &datagram[12 + 4 * (datagram[0] & 0x0FU)];
  const bool short_form = read16(header) == 0xBEDE;
  if (!short_form && read16(header) >> 4 != 0x100) return {};
  for (Bytes rest(header + 4, 4 * std::size_t{read16(header + 2)}); rest.size() >= 2;) {
    const std::size_t start = short_form || rest[0] == 0 ? 1 : 2;
    const std::size_t size = rest[0] == 0 ? 0 : short_form ? (rest[0] & 0x0FU) + 1 : rest[1];
    if (start + size > rest.size()) break;
    if ((short_form ? rest[0] >> 4 : rest[0]) == id) return rest.subspan(start, size);
    rest = rest.subspan(start + size);
  }
  return {};
}

std::size_t add_numbering(std::span<std::uint8_t> out, std::size_t size, std::uint8_t id) {
  std::uint8_t* at = out.data();
  std::copy_backward(at + 12, at + size, at + size + 8);
  at[0] |= 0x10;
  write32(at + 12, 0xBEDE0001);
  write32(at + 16, (std::uint32_t{id} << 4 | 1) << 24 | std::uint32_t{read16(at + 2)} << 8);
  return size + 8;
}

}  // namespace tercet::rtp
