// The fuzz targets, and what they share. Each takes any bytes, and aborts if one of its invariants fails.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <functional>

#include "rtp/time.hpp"
#include "rtp/wire.hpp"

namespace tercet::fuzz {

void sip_message(std::string_view input);
void mime(std::string_view input);
void sdp_exchange(std::string_view input);
void xml(std::string_view input);
void rtp_and_rtcp(std::string_view input);
void real_time_text(std::string_view input);
void video_payloads(std::string_view input);
void baudot(std::string_view input);
void api_requests(std::string_view input);
void recording(std::string_view input);
void dialog(std::string_view input);
void whole_focus(std::string_view input);
void whole_room(std::string_view input);

inline void require(bool holds, const char* invariant) {
  if (holds) return;
  std::fprintf(stderr, "Broken invariant: %s\n", invariant);
  std::abort();
}

/// An input is a list of steps, with a line of `~~` between them. The first byte of each says what to do with
/// the rest.
inline void each_step(std::string_view input,
                      const std::function<void(unsigned choice, std::string_view rest)>& take) {
  constexpr std::string_view kBetween = "\n~~\n";
  for (int left = 200; !input.empty() && left > 0; --left) {
    const std::string_view step = input.substr(0, input.find(kBetween));
    input.remove_prefix(std::min(input.size(), step.size() + kBetween.size()));
    if (!step.empty()) take(static_cast<std::uint8_t>(step[0]), step.substr(1));
  }
}

/// From one byte: 10 ms to about 20 s.
inline Duration pause_of(std::string_view rest) {
  const int number = rest.empty() ? 0 : static_cast<std::uint8_t>(rest[0]) % 46;
  return (1 + number * number) * 10ms;
}

}  // namespace tercet::fuzz
