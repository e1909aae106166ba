// Being woken costs more than forwarding a packet. So a shard that packets wake very often naps between its
// turns, and serves all that came meanwhile in one. A quiet shard never does, and adds no delay.
#pragma once

#include <optional>

#include "rtp/time.hpp"

namespace tercet::mixer {

class Naps {
 public:
  /// From the start of one turn to that of the next, and so the most that a nap adds to a packet's delay.
  static constexpr Duration kTurn = 1500us;

  void on_alarm(Time now) { turn_start_ = std::min(turn_start_, now); }

  /// A socket that wakes the shard has been read.
  void on_read(Time now) {
    turn_start_ = std::min(turn_start_, now);
    has_read_ = true;
    if (now >= window_start_ + kWindow) {
      busy_ = now < window_start_ + 2 * kWindow && reads_ >= kBusyReads;
      window_start_ = now;
      reads_ = 0;
    }
    ++reads_;
  }

  /// Call it at the end of each turn.
  std::optional<Time> until() {
    const Time start = std::exchange(turn_start_, kNever);
    return std::exchange(has_read_, false) && busy_ ? std::optional(start + kTurn) : std::nullopt;
  }

 private:
  static constexpr Duration kWindow = 100ms;
  static constexpr int kBusyReads = 150;  ///< A nap then saves a wake-up or more.

  Time turn_start_ = kNever;
  bool has_read_ = false;
  Time window_start_;
  int reads_ = 0;
  bool busy_ = false;
};

}  // namespace tercet::mixer
