#include "rtp/text/send_rate.hpp"

#include <algorithm>
#include <numeric>

namespace tercet::rtp {
namespace {

/// RFC 4103 §9's steps, in its order.
struct Level {
  Duration spacing;
  int cps_divisor;
};
constexpr std::array<Level, 5> kLevels{{{0ms, 1}, {500ms, 1}, {500ms, 2}, {2s, 2}, {5s, 2}}};

// Text needs about 3 kbit/s, which a TCP flow still gets at 30 % loss.
constexpr std::int64_t kHeavyLossPercent = 30;
constexpr std::int64_t kLightLossPercent = 10;
constexpr std::int64_t kLeastSample = 30;
constexpr Duration kLevelLifetime = 30s;

}  // namespace

std::size_t SendRate::budget(Time now) {
  if (level_ > 0 && now >= level_expires_) {
    level_ = std::max(level_ - 1 - static_cast<int>((now - level_expires_) / kLevelLifetime), 0);
    level_expires_ = now + kLevelLifetime;
  }
  const std::int64_t elapsed = (now - second_start_) / 1s;
  if (elapsed > 0) {
    const auto shift = std::min<std::int64_t>(elapsed, std::ssize(spent_));
    std::fill(spent_.begin(), std::shift_right(spent_.begin(), spent_.end(), shift), 0);
    second_start_ = shift == std::ssize(spent_) ? now : second_start_ + std::chrono::seconds(elapsed);
  }
  return allowance() - std::min(allowance(), std::accumulate(spent_.begin(), spent_.end(), std::size_t{0}));
}

std::size_t SendRate::allowance() const {
  return static_cast<std::size_t>(cps_ * 10 / kLevels[static_cast<std::size_t>(level_)].cps_divisor);
}

std::size_t SendRate::budget_for_bulk() const {
  std::size_t most_taken = 0;
  std::size_t spent = 0;
  for (std::size_t age = 0; age < spent_.size(); ++age) {
    // In as many seconds as the older ones take to leave the window, this much will still be in it.
    spent += spent_[age];
    most_taken = std::max(most_taken, spent + (spent_.size() - age) * trickle());
  }
  return allowance() - std::min(allowance(), most_taken);
}

void SendRate::on_report(const ReportBlock& block, Time now) {
  const std::int64_t sent = baseline_ ? ahead(block.highest_sequence, baseline_->highest_sequence) : -1;
  if (sent >= 0 && sent < kLeastSample) return;
  if (sent > 0) {
    const std::int64_t percent = (std::int64_t{block.total_lost} - baseline_->total_lost) * 100 / sent;
    if (percent >= kHeavyLossPercent) {
      level_ = std::min(level_ + 1, static_cast<int>(kLevels.size()) - 1);
      level_expires_ = now + kLevelLifetime;
    } else if (percent < kLightLossPercent) {
      level_ = std::max(level_ - 1, 0);
    }
  }
  baseline_ = block;
}

Duration SendRate::spacing() const { return kLevels[static_cast<std::size_t>(level_)].spacing; }

}  // namespace tercet::rtp
