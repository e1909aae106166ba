// How far behind a video worker is, as a level. Each level is one step down in picture size and, when a view
// has no smaller size left, in frame rate.
#pragma once

#include "mixer/compose/jobs.hpp"

namespace tercet::mixer {

class Pressure {
 public:
  static constexpr int kHighest = 10;

  /// The worker was busy, or waiting for a core, for `spent` of the time up to `now`.
  void note(Duration spent, Time now);
  [[nodiscard]] int level() const { return level_; }

 private:
  int level_ = 0;
  Duration spent_{};
  Time window_start_;
  Time strained_;
};

/// It is no larger than the one at index `at_most`.
View::Shape shape_under(const View& view, int pressure, std::size_t at_most = 0);

}  // namespace tercet::mixer
