// Holds a run's result against the plan's limits.
#pragma once

#include "bench/load/result.hpp"

namespace tercet::load {

struct Verdict {
  std::vector<std::string> failures;
  /// Why the load tool itself could not keep up. The result then says nothing sure about the bridge.
  std::string bottleneck;

  [[nodiscard]] bool passed() const { return failures.empty() && bottleneck.empty(); }
};

Verdict judge(const Result& result);

double packet_loss_percent(const MediumTally& tally);
/// Characters that never arrived, with no loss mark in their place.
std::uint64_t silently_lost(const Tally& tally);

}  // namespace tercet::load
