#include "mixer/audio/echo.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tercet::mixer {
namespace {

constexpr std::size_t kCompared = EchoFinder::kWindow - EchoFinder::kLongestDelay;
/// Two people's speech comes to 0.6 at some delay or other.
constexpr double kLeastLikeness = 0.8;
/// The spread of levels below which there is no speech to go by, and below which an echo bothers nobody.
constexpr double kFaintestSpeech = 40;
constexpr double kFaintestEcho = 4;
constexpr double kLoudestEcho = 1.4;
constexpr int kMostEvidence = 3;

struct Spread {
  explicit Spread(const std::uint16_t* levels) {
    for (std::size_t i = 0; i < kCompared; ++i) add(levels[i], 1);
  }
  void add(std::int64_t level, int times) {
    sum += times * level;
    squares += times * level * level;
  }
  [[nodiscard]] double mean() const { return static_cast<double>(sum) / kCompared; }
  [[nodiscard]] double deviation() const {
    return std::sqrt(std::max(static_cast<double>(squares) / kCompared - mean() * mean(), 0.0));
  }

  std::int64_t sum = 0;
  std::int64_t squares = 0;
};

/// The delay at which `sent` is most like `heard`; 0 if it is like it at none.
std::size_t find_delay(const EchoFinder::Levels& sent, const EchoFinder::Levels& heard,
                       const Spread& speech) {
  std::size_t best = 0;
  double most = kLeastLikeness;
  Spread own(sent.data());
  for (std::size_t delay = 1; delay <= EchoFinder::kLongestDelay; ++delay) {
    own.add(sent[delay - 1], -1);
    own.add(sent[delay - 1 + kCompared], 1);
    const double deviation = own.deviation();
    if (deviation < kFaintestEcho || deviation > kLoudestEcho * speech.deviation()) continue;
    std::uint32_t products = 0;  // Levels have 12 bits.
    for (std::size_t i = 0; i < kCompared; ++i) products += std::uint32_t{heard[i]} * sent[i + delay];
    const double likeness = (static_cast<double>(products) / kCompared - own.mean() * speech.mean()) /
                            (deviation * speech.deviation());
    if (likeness <= most) continue;
    most = likeness;
    best = delay;
  }
  return best;
}

}  // namespace

bool EchoFinder::judge(const Levels& sent, const Levels& heard) {
  const Spread speech(heard.data());
  if (speech.deviation() < kFaintestSpeech) return echoes_;
  const std::size_t delay = find_delay(sent, heard, speech);
  if (delay == 0) {
    evidence_ = std::max(evidence_ - 1, 0);
  } else {
    // Jitter buffers move the delay by a frame or two.
    const bool as_before = std::max(delay, delay_) - std::min(delay, delay_) <= 3;
    evidence_ = as_before || echoes_ ? std::min(evidence_ + 1, kMostEvidence) : 1;
    delay_ = delay;
  }
  return echoes_ = evidence_ >= (echoes_ ? 1 : 2);
}

}  // namespace tercet::mixer
