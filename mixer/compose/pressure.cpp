#include "mixer/compose/pressure.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

constexpr Duration kWindow = 500ms;
constexpr double kOverloaded = 0.9;
/// A step up nearly doubles the work.
constexpr double kRelaxed = 0.45;
constexpr Duration kRecovery = 3s;

}  // namespace

void Pressure::note(Duration spent, Time now) {
  spent_ += spent;
  const Duration window = now - window_start_;
  if (window < kWindow) return;
  const double share = std::chrono::duration<double>(std::exchange(spent_, {})) / window;
  window_start_ = now;
  if (share > kOverloaded) level_ = std::min(level_ + 1, kHighest);
  if (share > kRelaxed) strained_ = now;
  for (; level_ > 0 && now - strained_ >= kRecovery; strained_ += kRecovery) --level_;
}

View::Shape shape_under(const View& view, int pressure, std::size_t at_most) {
  const int smallest = static_cast<int>(view.shapes.size()) - 1;
  View::Shape shape = view.shapes[std::max(static_cast<std::size_t>(std::min(pressure, smallest)), at_most)];
  if (pressure > smallest)
    shape.frame_rate = std::min(shape.frame_rate, std::max(25 - 5 * (pressure - smallest), 5));
  return shape;
}

}  // namespace tercet::mixer
