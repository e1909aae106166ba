// Leaves a party out of the mix while it sends only faint background. Its packets then need no decoding, and
// it hears what the other quiet parties hear, so one encode serves them all.
//
// The gate opens for the whole of the first frame that is louder, so it takes nothing from the start of a
// word.
#pragma once

#include <algorithm>

#include "mixer/audio/frame.hpp"

namespace tercet::mixer {

enum class Gating : std::uint8_t {
  off,
  faint,  ///< Only what peaks below -48 dBFS is left out.
  crowd,  ///< So is a steady background up to -30 dBFS, of which a hundred would drown the talker.
};

class Gate {
 public:
  /// Takes a frame's greatest magnitude.
  void update(std::int32_t peak, Gating gating) {
    floor_ = std::min({floor_ + 1, peak, kLoudestBackground});
    const std::int32_t threshold = gating == Gating::crowd
                                       ? std::clamp(kAboveFloor * floor_, kFaintPeak, kLoudestBackground)
                                       : kFaintPeak;
    frames_left_ = gating == Gating::off || peak >= threshold ? kHangover : std::max(frames_left_ - 1, 0);
  }

  [[nodiscard]] bool open() const { return frames_left_ > 0; }

 private:
  static constexpr std::int32_t kLoudestBackground = 1024;
  static constexpr std::int32_t kAboveFloor = 3;
  static constexpr int kHangover = 8;

  std::int32_t floor_ = 0;  ///< The least of the recent peaks.
  int frames_left_ = 1;
};

}  // namespace tercet::mixer
