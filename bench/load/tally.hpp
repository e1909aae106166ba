// What a run's phones count.
#pragma once

#include <map>

#include "bench/load/histogram.hpp"
#include "rtp/formats.hpp"

namespace tercet::load {

/// The measured part of a run. It is in the future until every call has been placed.
struct Window {
  Time from = kNever;
  Time until = kNever;

  [[nodiscard]] bool holds(Time time) const { return time >= from && time < until; }
};

/// A medium's content is counted in items, once for each party that should get it: pips in the sound,
/// characters, and for video whole seconds in which the picture must advance.
struct MediumTally {
  std::uint64_t packets_sent = 0;
  std::uint64_t packets_received = 0;
  std::int64_t packets_lost = 0;  ///< By gaps in the bridge's numbers. A late packet fills its gap.
  std::uint64_t expected = 0;
  std::uint64_t arrived = 0;
  std::uint64_t echoed = 0;  ///< Came back to the party that sent it.
  Histogram delay;

  [[nodiscard]] std::uint64_t missing() const { return expected - std::min(arrived, expected); }
};

struct Tally {
  /// Further causes are counted together.
  static constexpr std::size_t kMaxCauses = 16;

  void fail(const std::string& cause) {
    ++calls_failed;
    ++failures[failures.size() < kMaxCauses || failures.contains(cause) ? cause : "other causes"];
  }

  Window window;
  int calls_connected = 0;
  int calls_failed = 0;  ///< Refused, unanswered, short of a medium, or ended by the bridge.
  std::map<std::string, int> failures;
  Histogram setup;
  rtp::PerMedium<MediumTally> media;
  std::uint64_t decoded_seconds_missing = 0;  ///< Of video, among the few parties that decode it.
  std::uint64_t characters_marked = 0;        ///< Missing, with a loss mark in their place.
  std::uint64_t characters_repeated = 0;
  std::uint64_t characters_misattributed = 0;
};

}  // namespace tercet::load
