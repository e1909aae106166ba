#include "bench/load/media/pips.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tercet::load {
namespace {

/// It holds whole cycles of the pip.
constexpr Duration kBlock = 5ms;
constexpr std::size_t kLongestBlock = 80;
/// A bridge may turn the mix down by 10 dB.
constexpr float kThreshold = 0.3F * kPipAmplitude;
constexpr int kUnit = 256;

struct Reference {
  explicit Reference(int rate) {
    for (std::size_t i = 0; i < kLongestBlock; ++i) {
      const double angle = 2 * std::numbers::pi * kPipHertz * static_cast<double>(i) / rate;
      cosine[i] = static_cast<std::int16_t>(std::lround(kUnit * std::cos(angle)));
      sine[i] = static_cast<std::int16_t>(std::lround(kUnit * std::sin(angle)));
    }
  }

  [[nodiscard]] float amplitude(std::span<const std::int16_t> block) const {
    int real = 0;
    int imaginary = 0;
    for (std::size_t i = 0; i < block.size(); ++i) {
      real += block[i] * cosine[i];
      imaginary += block[i] * sine[i];
    }
    return 2 * std::hypot(static_cast<float>(real), static_cast<float>(imaginary)) /
           static_cast<float>(kUnit * block.size());
  }

  std::array<std::int16_t, kLongestBlock> cosine{};
  std::array<std::int16_t, kLongestBlock> sine{};
};

}  // namespace

std::optional<Duration> PipDetector::feed(std::span<const std::int16_t> pcm) {
  static const Reference narrow(8000);
  static const Reference wide(16000);
  const auto length = static_cast<std::size_t>(to_ticks(kBlock, rate_));
  std::optional<Duration> onset;
  for (int block = 0; pcm.size() >= length; ++block, pcm = pcm.subspan(length)) {
    std::shift_left(levels_.begin(), levels_.end(), 1);
    levels_.back() = (rate_ == 8000 ? narrow : wide).amplitude(pcm.first(length));
    if (levels_.back() >= kThreshold) length_ += kBlock;
    if (onset || std::min({levels_[1], levels_[2], levels_[3]}) < kThreshold) continue;
    // A block in which the pip begins has a level in proportion to the part that it fills.
    const float filled = std::min((levels_[0] + levels_[1]) / std::max(levels_[2], levels_[3]), 2.0F);
    onset = (block - 1) * kBlock - std::chrono::duration_cast<Duration>(kBlock * filled);
  }
  return onset;
}

}  // namespace tercet::load
