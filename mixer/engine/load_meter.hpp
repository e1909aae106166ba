// The share of a core that the calling thread has used lately. A thread that is kept from its core, as by a
// quota, uses little and is overloaded even so: its load is the share of its ticks that come late.
#pragma once

#include <algorithm>
#include <ctime>

#include "rtp/time.hpp"

namespace tercet::mixer {

class LoadMeter {
 public:
  /// New work shows in the figure, nearly in full, after this long.
  static constexpr Duration kLag = 750ms;

  /// Call it often, with the counts since the start.
  float update(Time now, std::uint64_t ticks, std::uint64_t late_ticks) {
    if (now - sampled_ >= kLag / 3) {
      sample_use(now);
      const auto all = static_cast<float>(ticks - std::exchange(ticks_, ticks));
      const auto late = static_cast<float>(late_ticks - std::exchange(late_ticks_, late_ticks));
      // Slowly, so that a stall of the machine does not count.
      lateness_ = 0.85F * lateness_ + 0.15F * late / std::max(all, 1.0F);
    }
    return std::max(use_, lateness_ > 0.5F ? lateness_ : 0);
  }

 private:
  void sample_use(Time now) {
    timespec clock{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    const Duration used = clock.tv_sec * 1s + clock.tv_nsec * 1ns;
    const Duration passed = now - std::exchange(sampled_, now);
    const float share =
        static_cast<float>((used - std::exchange(used_, used)).count()) / static_cast<float>(passed.count());
    use_ = passed > kLag ? share : 0.4F * use_ + 0.6F * share;
  }

  Time sampled_;
  Duration used_{};
  std::uint64_t ticks_ = 0;
  std::uint64_t late_ticks_ = 0;
  float use_ = 0;
  float lateness_ = 0;
};

}  // namespace tercet::mixer
