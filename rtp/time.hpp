// Protocol logic reads no clock: it is handed these values.
#pragma once

#include <algorithm>
#include <chrono>
#include <utility>

namespace tercet {

using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Duration = Clock::duration;
using namespace std::chrono_literals;

inline constexpr Time kNever = Time::max();

/// `span` in ticks of a media clock, rounded towards zero.
constexpr std::int64_t to_ticks(Duration span, int clock_rate) {
  return span / 1s * clock_rate + span % 1s * clock_rate / 1s;
}

/// The first multiple of `grid` that is not before `time`. Timers that fall on one share a wake-up.
constexpr Time round_up(Time time, Duration grid) {
  return time == kNever ? time : Time((std::max(time, Time()).time_since_epoch() + grid - 1ns) / grid * grid);
}
/// For work that can wait.
inline constexpr Duration kLazyGrid = 200ms;

/// Added to a Time, gives the time since 1970.
inline Duration wall_clock_offset() {
  return std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
}

}  // namespace tercet
