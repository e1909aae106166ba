// Spreads callers over the slots of a period, since real phones are not in step.
#pragma once

#include <vector>

#include "bench/load/caller.hpp"

namespace tercet::load {

class Rota {
 public:
  Rota(Time start, Duration period, std::size_t slots) : start_(start), period_(period), slots_(slots) {}

  void add(Caller& caller, std::uint64_t draw) { slots_[draw % slots_.size()].push_back(&caller); }

  /// When the next slot with anybody in it begins, or the next period.
  [[nodiscard]] Time deadline() const { return start_ + period_ * round_ + period_ * slot_ / slots_.size(); }

  /// Serves the next slot. `serve` gets each caller and the number of the period.
  template <class Serve>
  void step(const Serve& serve) {
    const std::vector<Caller*>& callers = slots_[slot_];
    for (std::size_t i = 0; i < callers.size(); ++i) {
      if (i + 4 < callers.size()) callers[i + 4]->prefetch(false);
      if (i + 2 < callers.size()) callers[i + 2]->prefetch(true);
      serve(*callers[i], round_);
    }
    do {
      slot_ = (slot_ + 1) % slots_.size();
    } while (slot_ != 0 && slots_[slot_].empty());
    if (slot_ == 0) ++round_;
  }

 private:
  Time start_;
  Duration period_;
  std::vector<std::vector<Caller*>> slots_;
  std::int64_t round_ = 0;
  std::size_t slot_ = 0;
};

}  // namespace tercet::load
