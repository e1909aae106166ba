#include "bench/load/capacity.hpp"

#include <fmt/core.h>

namespace tercet::load {

Capacity find_capacity(int first, int most, const std::function<std::optional<Verdict>(int rooms)>& attempt) {
  Capacity capacity;
  int& passed = capacity.highest_passed;
  std::optional<int> failed;
  std::string bottleneck;  // At `failed`. The bridge's own limit may still lie below the tool's.
  for (int rooms = first;;) {
    std::optional<Verdict> verdict = attempt(rooms);
    // One stall of this machine must not end the search.
    if (verdict && !verdict->bottleneck.empty()) verdict = attempt(rooms);
    if (!verdict) return {passed, "the search was interrupted"};
    if (verdict->passed()) {
      passed = rooms;
    } else {
      failed = rooms;
      bottleneck = verdict->bottleneck;
    }
    if (passed == most) return {passed, fmt::format("the search may not go beyond {} rooms", most)};
    if (failed && *failed - passed <= std::max(passed / 10, 1)) break;
    rooms = failed ? (passed + *failed) / 2 : std::min(2 * rooms, most);
  }
  if (bottleneck.empty()) return capacity;
  return {passed, fmt::format("the load tool was the bottleneck at {} rooms: {}", *failed, bottleneck), true};
}

}  // namespace tercet::load
