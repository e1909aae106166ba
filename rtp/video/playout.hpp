// When to show a camera's frames, so that they come at the pace at which they were taken. The delay is what
// nearly all recent frames needed, for jitter and for repairs, and so is none on a clean link.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "rtp/time.hpp"

namespace tercet::rtp {

class Playout {
 public:
  static constexpr Duration kLongestDelay = 400ms;
  /// Whoever shows the frames evens out this much by itself.
  static constexpr Duration kSlack = 12ms;

  /// For a frame that is complete `now`. Never before that, nor before the frame before.
  Time schedule(std::uint32_t timestamp, Time now);
  /// A recent timestamp, and when a frame that has it and is not late is shown.
  [[nodiscard]] std::optional<std::pair<std::uint32_t, Time>> pace() const {
    return timestamp_ ? std::optional(std::pair(*timestamp_, std::min(taken_ + offset_ + kSlack, last_due_)))
                      : std::nullopt;
  }

 private:
  static constexpr std::size_t kFrames = 150;

  [[nodiscard]] Duration needed_transit() const;

  std::optional<std::uint32_t> timestamp_;
  Time taken_;  ///< The last frame's timestamp, as a time that began at the first frame's arrival.
  std::array<Duration, kFrames> transits_{};
  std::size_t count_ = 0;
  Duration offset_{};
  Time last_arrival_;
  Time last_due_;
  Time out_of_order_until_;
};

}  // namespace tercet::rtp
