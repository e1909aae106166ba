// Telephone events (RFC 4733 §2.3).
#pragma once

#include <optional>

#include "rtp/wire.hpp"

namespace tercet::rtp {

struct TelephoneEvent {
  std::uint8_t code = 0;
  bool end = false;
  std::uint8_t volume = 10;    ///< In -dBm0.
  std::uint16_t duration = 0;  ///< In ticks of the payload's clock.
};

/// The keys of codes 0 to 15.
inline constexpr std::string_view kDtmfKeys = "0123456789*#ABCD";

std::optional<TelephoneEvent> parse_event(Bytes payload);
std::array<std::uint8_t, 4> write_event(const TelephoneEvent& event);

}  // namespace tercet::rtp
