// Audio moves in frames of 20 ms, at 8, 16 or 48 kHz.
#pragma once

#include "codecs/audio.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

inline constexpr Duration kTick = 20ms;

constexpr std::size_t frame_samples(int rate) { return static_cast<std::size_t>(rate / 50); }

inline constexpr std::size_t kMaxFrame = frame_samples(codecs::kFullRate);

}  // namespace tercet::mixer
