#include "mixer/compose/rate_keeper.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

constexpr double kMostDebtSeconds = 0.3;
/// An encoder that just meets its rate would otherwise never pay off a debt.
constexpr double kAllowance = 1.04;
constexpr Duration kFirstPatience = 8s;
constexpr Duration kLongestPatience = 128s;

}  // namespace

Duration RateKeeper::debt() const { return std::chrono::duration_cast<Duration>(1s * debt_seconds_); }

bool RateKeeper::must_skip() const { return debt_seconds_ > kMostDebtSeconds; }

std::size_t RateKeeper::begin_frame(const View& view, Time now) {
  const double seconds = std::chrono::duration<double>(now - std::exchange(last_frame_, now)).count();
  debt_seconds_ = std::max(debt_seconds_ - kAllowance * seconds, 0.0);
  std::size_t index = 0;
  while (index + 1 < view.shapes.size() && view.shapes[index].size.area() > max_area_) ++index;
  if (now < may_grow_at_ || debt_seconds_ > kMostDebtSeconds / 3) return index;
  if (index == 0) {
    max_area_ = std::numeric_limits<int>::max();
    return 0;
  }
  max_area_ = view.shapes[index - 1].size.area();
  grown_at_ = now;
  may_grow_at_ = now + kFirstPatience / 2;
  return index - 1;
}

bool RateKeeper::accept(const View& view, codecs::Size size, const codecs::CodedFrame& frame, Time now) {
  // The encoder itself makes up for a keyframe, in the frames that follow.
  const double cost = (frame.keyframe ? 4.0 : 8.0) * static_cast<double>(frame.bytes.size()) / view.bitrate;
  if (debt_seconds_ + cost <= kMostDebtSeconds || size.area() <= view.shapes.back().size.area()) {
    debt_seconds_ += cost;
    return true;
  }
  max_area_ = size.area() - 1;
  debt_seconds_ /= 2;
  const bool was_tried = now - std::exchange(grown_at_, Time()) < kFirstPatience;
  if (was_tried || now >= may_grow_at_)
    patience_ = was_tried ? std::min(2 * patience_, kLongestPatience) : kFirstPatience;
  may_grow_at_ = now + patience_;
  return false;
}

}  // namespace tercet::mixer
