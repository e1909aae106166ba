#include "mixer/audio/echo.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tercet::mixer {
namespace {

/// Short, so that a stretch fits in one turn of a conversation.
constexpr std::size_t kCompared = (EchoFinder::kWindow - EchoFinder::kLongestDelay) / 2;
/// Two people's speech seldom comes to this, and hardly ever at the same delay again.
constexpr double kLeastLikeness = 0.87;
/// The spread of levels below which there is no speech to go by, and below which an echo bothers nobody.
constexpr double kFaintestSpeech = 40;
constexpr double kFaintestEcho = 4;
constexpr double kLoudestEcho = 1.4;
constexpr int kHitsNeeded = 3;
/// An echo is over after this many stretches of double talk, or a fifth as many in which nothing comes back.
constexpr int kMostDoubt = 20;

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
std::size_t find_delay(const std::uint16_t* sent, const std::uint16_t* heard, const Spread& speech) {
  std::size_t best = 0;
  double most = kLeastLikeness;
  Spread own(sent);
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
  for (const std::size_t from : {std::size_t{0}, kCompared}) {
    const Spread speech(&heard[from]);
    if (speech.deviation() < kFaintestSpeech) continue;
    const std::size_t delay = find_delay(&sent[from], &heard[from], speech);
    // Jitter buffers move the delay by a frame or two.
    const bool as_before = std::max(delay, delay_) - std::min(delay, delay_) <= 2;
    if (delay != 0) {
      hits_ = as_before || hits_ == kHitsNeeded ? std::min(hits_ + 1, kHitsNeeded) : 1;
      delay_ = delay;
      doubt_ = 0;
      continue;
    }
    doubt_ =
        std::min(doubt_ + (Spread(&sent[from + delay_]).deviation() < kFaintestEcho ? 5 : 1), kMostDoubt);
    if (doubt_ == kMostDoubt) hits_ = 0;
  }
  return hits_ == kHitsNeeded;
}

}  // namespace tercet::mixer
