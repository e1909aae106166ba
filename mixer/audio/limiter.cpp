#include "mixer/audio/limiter.hpp"

#include <algorithm>
#include <cmath>

#include "mixer/audio/kernels.hpp"

namespace tercet::mixer {
namespace {

constexpr std::int32_t kFullScale = 32768;
constexpr float kCeiling = 31000;
constexpr float kReleasePerFrame = 1.03F;  // 13 dB a second.

}  // namespace

void Limiter::apply(std::span<const std::int32_t> sum, std::span<const std::int16_t> own,
                    std::span<std::int16_t> out) {
  const std::int32_t peak = kernels::mix_minus(sum, own, out);
  if (gain_ == 1 && peak <= kFullScale) return;

  const float target =
      std::min({1.0F, gain_ * kReleasePerFrame, kCeiling / static_cast<float>(std::max(peak, 1))});
  // Get there by the first sample that would clip, or else over the whole frame.
  std::size_t span = sum.size();
  if (static_cast<float>(peak) * gain_ >= kFullScale) {
    span = 0;
    while (span + 1 < sum.size() &&
           static_cast<float>(std::abs(sum[span] - own[span])) * gain_ < kFullScale - 1)
      ++span;
  }
  const float from = span == 0 ? target : gain_;
  kernels::mix_minus_scaled(
      sum, own, {from, (target - from) / static_cast<float>(std::max<std::size_t>(span, 1)), target}, out);
  gain_ = target;
}

}  // namespace tercet::mixer
