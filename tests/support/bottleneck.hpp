// A link of some rate, with a queue in front that drops what finds it full.
#pragma once

#include <optional>

#include "rtp/time.hpp"

namespace tercet::test {

struct Bottleneck {
  /// How long until that many bytes are through; nothing if they are dropped.
  std::optional<Duration> pass(std::size_t bytes, Time now) {
    if (busy_until - now > longest_queue) return std::nullopt;
    busy_until = std::max(busy_until, now) + Duration(8s) * static_cast<int>(bytes) / bitrate;
    return busy_until - now;
  }

  int bitrate = 100'000'000;
  Duration longest_queue = 250ms;
  Time busy_until;
};

}  // namespace tercet::test
