// The share of a core that the calling thread has used lately.
#pragma once

#include <ctime>

#include "rtp/time.hpp"

namespace tercet::mixer {

class LoadMeter {
 public:
  /// New work shows in the figure, nearly in full, after this long.
  static constexpr Duration kLag = 750ms;

  /// Call it often.
  float update(Time now) {
    if (now - sampled_ < kLag / 3) return load_;
    timespec clock{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
    const Duration used = clock.tv_sec * 1s + clock.tv_nsec * 1ns;
    const Duration passed = now - std::exchange(sampled_, now);
    const float share =
        static_cast<float>((used - std::exchange(used_, used)).count()) / static_cast<float>(passed.count());
    return load_ = passed > kLag ? share : 0.4F * load_ + 0.6F * share;
  }

 private:
  Time sampled_;
  Duration used_{};
  float load_ = 0;
};

}  // namespace tercet::mixer
