// A distribution of times in fixed memory. Percentiles are up to 1 % high; the maximum is exact.
#pragma once

#include <array>

#include "rtp/time.hpp"

namespace tercet::load {

class Histogram {
 public:
  void add(Duration time);

  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// In milliseconds; 0 if empty. `share` goes from 0 to 1.
  [[nodiscard]] double percentile(double share) const;

 private:
  std::array<std::uint64_t, 2000> buckets_{};  ///< From 1 µs to 7 minutes, each 1 % above the last.
  std::uint64_t count_ = 0;
  double max_us_ = 0;
};

}  // namespace tercet::load
