// Audio moves in frames of 20 ms, at 8, 16 or 48 kHz.
#pragma once

#include "codecs/audio.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

inline constexpr Duration kTick = 20ms;

constexpr std::size_t frame_samples(int rate) { return static_cast<std::size_t>(rate / 50); }

inline constexpr std::size_t kMaxFrame = frame_samples(codecs::kFullRate);
inline constexpr std::array<std::int16_t, kMaxFrame> kSilence{};

/// A frame that peaks below this hides a change of timing or of encoder.
inline constexpr std::int32_t kQuietPeak = 700;
/// Below this, -48 dBFS, it is next to nothing.
inline constexpr std::int32_t kFaintPeak = 128;

/// Makes `to` begin as `from` does and end as itself. They have one length. `to` may begin inside `from`.
void cross_fade(std::span<const std::int16_t> from, std::span<std::int16_t> to);

}  // namespace tercet::mixer
