// Finds the most rooms that still meet the limits: doubles until a run fails, then halves the gap.
#pragma once

#include "bench/load/verdict.hpp"

namespace tercet::load {

struct Capacity {
  int highest_passed = 0;  ///< In rooms.
  /// Why `highest_passed` is only a lower bound, and so no figure for capacity. Empty if it is one.
  std::string unknown;
  bool limited_by_tool = false;
};

/// `attempt` makes a run with that many rooms, and returns nothing if it was interrupted. The result is
/// within a tenth of a number of rooms that failed.
Capacity find_capacity(int first, int most, const std::function<std::optional<Verdict>(int rooms)>& attempt);

}  // namespace tercet::load
