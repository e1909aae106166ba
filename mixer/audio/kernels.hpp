// The mixer's vector kernels. All spans have one length, a multiple of kLanes.
#pragma once

#include <cstdint>
#include <span>

namespace tercet::mixer::kernels {

inline constexpr std::size_t kLanes = 16;

/// sum += frame
void accumulate(std::span<std::int32_t> sum, std::span<const std::int16_t> frame);

/// out = sum - own, saturated. Returns the greatest magnitude before saturation.
std::int32_t mix_minus(std::span<const std::int32_t> sum, std::span<const std::int16_t> own,
                       std::span<std::int16_t> out);

/// A gain that moves from `from` by `step` per sample and stops at `to`.
struct Ramp {
  float from;
  float step;
  float to;
};

/// out = (sum - own) * gain, rounded and saturated.
void mix_minus_scaled(std::span<const std::int32_t> sum, std::span<const std::int16_t> own, Ramp gain,
                      std::span<std::int16_t> out);

/// The greatest magnitude.
std::int32_t peak(std::span<const std::int16_t> frame);

}  // namespace tercet::mixer::kernels
