#include "rtp/dtmf.hpp"

namespace tercet::rtp {

std::optional<TelephoneEvent> parse_event(Bytes payload) {
  if (payload.size() < 4) return std::nullopt;
  return TelephoneEvent{payload[0], (payload[1] & 0x80) != 0, static_cast<std::uint8_t>(payload[1] & 0x3F),
                        read16(&payload[2])};
}

std::array<std::uint8_t, 4> write_event(const TelephoneEvent& event) {
  std::array<std::uint8_t, 4> payload{event.code,
                                      static_cast<std::uint8_t>((event.end ? 0x80 : 0) | event.volume)};
  write16(&payload[2], event.duration);
  return payload;
}

}  // namespace tercet::rtp
