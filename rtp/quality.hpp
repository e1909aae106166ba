// How well one stream is doing, as of the last RTCP reports each way.
#pragma once

#include <cstdint>
#include <optional>

#include "rtp/time.hpp"

namespace tercet::rtp {

struct Quality {
  struct Direction {
    std::int32_t lost = 0;  ///< Packets, since the stream began.
    float recent_loss = 0;  ///< From 0 to 1, since the report before.
    Duration jitter{};
  };

  std::optional<Direction> from_peer;
  std::optional<Direction> to_peer;  ///< By the peer's own word.
  std::optional<Duration> round_trip;
};

}  // namespace tercet::rtp
