// How fast text may go to one receiver: its `cps` (RFC 4103 §6), and less under congestion (§9).
#pragma once

#include <array>

#include "rtp/rtcp.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class SendRate {
 public:
  void set_cps(int cps) { cps_ = cps; }

  /// Characters that may go now without exceeding `cps` over any ten seconds.
  std::size_t budget(Time now);
  /// How much of budget() may go so that some is left for each of the next seconds. Call budget() first.
  [[nodiscard]] std::size_t budget_for_bulk() const;
  /// What that leaves for a second.
  [[nodiscard]] std::size_t trickle() const { return std::max<std::size_t>(allowance() / 30, 1); }
  void spend(std::size_t characters) { spent_[0] += characters; }
  /// When the budget can next grow.
  [[nodiscard]] Time next_refill() const { return second_start_ + 1s; }

  /// Heavy loss steps the rate down, and light loss steps it back up.
  void on_report(const ReportBlock& block, Time now);
  [[nodiscard]] bool congested() const { return level_ > 0; }
  /// The least time between two new blocks from one source.
  [[nodiscard]] Duration spacing() const;

 private:
  [[nodiscard]] std::size_t allowance() const;

  int cps_ = 30;
  std::array<std::size_t, 11> spent_{};  ///< In the current second and the ten before it.
  Time second_start_;
  int level_ = 0;
  Time level_expires_;
  std::optional<ReportBlock> baseline_;
};

}  // namespace tercet::rtp
