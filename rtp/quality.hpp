// How well one stream is doing, as of the last RTCP reports each way.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "rtp/time.hpp"

namespace tercet::rtp {

/// Why a stream from a peer is of no use, or of harm.
enum class Trouble : std::uint8_t {
  none,
  stopped,  ///< No packets come.
  refused,  ///< They come, but cannot be decrypted, read or trusted.
  echo,     ///< They carry back what the peer is sent.
};

constexpr std::string_view word_for(Trouble trouble) {
  return std::array<std::string_view, 4>{"none", "stopped", "refused",
                                         "echo"}[static_cast<std::size_t>(trouble)];
}

struct Quality {
  struct Direction {
    std::int32_t lost = 0;  ///< Packets, since the stream began.
    float recent_loss = 0;  ///< From 0 to 1, since the report before.
    Duration jitter{};
  };

  struct Pictures {
    float per_second = 0;  ///< New and whole ones, lately.
    std::uint32_t freezes = 0;
    Duration longest_freeze{};
  };
  struct Video {
    Pictures camera;
    Pictures screen;
    std::optional<int> bandwidth;  ///< Towards the peer, in bit/s. Nothing until its link has shown a limit.
    std::optional<int> camera_limit;  ///< What its camera is asked to keep to.
  };

  std::optional<Direction> from_peer;
  std::optional<Direction> to_peer;  ///< By the peer's own word.
  std::optional<Duration> round_trip;
  std::optional<Video> video;
};

}  // namespace tercet::rtp
