#include "rtp/mirror.hpp"

namespace tercet::rtp {

void Mirror::configure(const Loopback& loopback, bool enabled) {
  loopback_ = loopback;
  enabled_ = enabled;
}

void Mirror::on_packet(const Packet& packet, Time arrival) {
  if (!enabled_ || (loopback_.limit != 0 && count_ >= loopback_.limit)) return;
  if (count_++ == 0) {
    first_timestamp_ = packet.timestamp;
    first_arrival_ = arrival;
  }
  const auto clock = static_cast<std::uint32_t>(session_.first_timestamp() +
                                                to_ticks(arrival - first_arrival_, session_.clock_rate()));
  if (loopback_.kind == Loopback::Kind::encapsulated) {
    encapsulate(packet, clock, arrival);
  } else {
    // Media keeps its own timing. A direct copy is stamped with the time of sending (§7.2.1).
    const bool media = loopback_.kind == Loopback::Kind::media;
    session_.send(
        {.payload_type = media ? packet.payload_type : loopback_.type,
         .marker = packet.marker,
         .timestamp = media ? session_.first_timestamp() + packet.timestamp - first_timestamp_ : clock,
         .payload = packet.payload},
        clock, arrival);
  }
  if (count_ == loopback_.limit) on_done_();
}

/// The time of arrival, then the packet with its version bits saying which fragment this is (§7.1.2).
void Mirror::encapsulate(const Packet& packet, std::uint32_t clock, Time now) {
  constexpr std::size_t kStamp = 4;
  constexpr std::size_t kLargestFragment = 1400;  // With both headers and SRTP, it fits Ethernet.
  Bytes rest = packet.payload;
  for (bool first = true; first || !rest.empty(); first = false) {
    Packet fragment = packet;
    fragment.payload = rest.first(std::min(rest.size(), kLargestFragment));
    rest = rest.subspan(fragment.payload.size());
    std::array<std::uint8_t, kMaxDatagram> buffer;
    for (std::size_t i = 0; i < kStamp; ++i) buffer[i] = static_cast<std::uint8_t>(clock >> (24 - 8 * i));
    const std::size_t size = kStamp + write_packet(fragment, std::span(buffer).subspan(kStamp));
    const int position = first ? (rest.empty() ? 0b10 : 0b00) : (rest.empty() ? 0b01 : 0b11);
    buffer[kStamp] = static_cast<std::uint8_t>(position << 6 | (buffer[kStamp] & 0x0F));
    session_.send({.payload_type = loopback_.type,
                   .marker = !rest.empty(),
                   .timestamp = clock,
                   .payload = {buffer.data(), size}},
                  clock, now);
  }
}

}  // namespace tercet::rtp
