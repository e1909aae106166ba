#include "rtp/video/playout.hpp"

#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

/// One frame in so many may come too late.
constexpr std::size_t kLateOneIn = 30;
/// A change in transit that is greater is a new clock.
constexpr Duration kClockJump = 1500ms;
constexpr Duration kLeap = 250ms;
/// The delay shrinks by this part of the time that passes, which costs that share of the pictures.
constexpr int kShrinkPart = 40;
constexpr int kHurriedShrinkPart = 10;
constexpr Duration kFarTooLong = 100ms;

}  // namespace

Duration Playout::needed_transit() const {
  std::array<Duration, kFrames> sorted = transits_;
  const std::span known = std::span(sorted).first(std::min(count_, kFrames));
  const auto nearly_all = known.end() - 1 - static_cast<std::ptrdiff_t>(known.size() / kLateOneIn);
  std::ranges::nth_element(known, nearly_all);
  return std::min(*nearly_all - kSlack, std::ranges::min(known) + kLongestDelay);
}

Time Playout::schedule(std::uint32_t timestamp, Time now) {
  const Duration step = Duration(1s) * ahead(timestamp, timestamp_.value_or(timestamp)) / kVideoClockRate;
  taken_ += step;
  // Frames that come in a bunch have their usual steps, so a long step in a short time is a jump too.
  const bool leaps = step - (now - std::exchange(last_arrival_, now)) > kLeap;
  if (!std::exchange(timestamp_, timestamp) || leaps ||
      std::chrono::abs(now - taken_ - offset_) > kClockJump) {
    taken_ = now;
    count_ = 0;
    offset_ = -kSlack;
  } else if (step < 0s) {
    out_of_order_until_ = now + 5s;  // With B-frames, the decoder gives out other pictures than it is given.
  }
  transits_[count_++ % kFrames] = now - taken_;
  const Duration needed = needed_transit();
  // The first frames are often the slowest, and say little.
  const int part = count_ < kLateOneIn              ? 1
                   : offset_ - needed > kFarTooLong ? kHurriedShrinkPart
                                                    : kShrinkPart;
  offset_ = std::max(needed, offset_ - std::chrono::abs(step) / part);
  const Time due = now < out_of_order_until_ ? now : std::clamp(taken_ + offset_, now, now + kLongestDelay);
  last_due_ = std::max(last_due_, due);
  return last_due_;
}

}  // namespace tercet::rtp
