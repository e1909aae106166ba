// One party that the bridge calls, by each of its routes in turn until one answers.
#pragma once

#include <deque>

#include "control/focus/dial_out.hpp"
#include "control/services/workplace.hpp"

namespace tercet::services {

class Outcall {
 public:
  enum class State : std::uint8_t { ringing, connected, failed, left };

  /// Calls the first route. `routes` is not empty.
  Outcall(Workplace& place, focus::Conference& conference, std::vector<focus::DialOut> routes);

  /// Follows a call that somebody else has made.
  Outcall(Workplace& place, const focus::Participant& party);

  /// Looks at how it stands, and moves on to the next route if the last has failed.
  State update();
  /// Hangs up, unless the party has answered.
  void cancel();

  [[nodiscard]] mixer::LegId leg() const { return leg_; }
  [[nodiscard]] focus::Participant* party() const { return conference_.find(leg_); }
  /// Such as `486 Busy Here`.
  [[nodiscard]] std::string failure() const;

 private:
  struct Outcome {
    int status = 0;
    std::string reason;
  };

  void dial_next();

  Workplace& place_;
  focus::Conference& conference_;
  std::deque<focus::DialOut> routes_;
  mixer::LegId leg_{};
  std::shared_ptr<Outcome> outcome_;
};

/// Throws Declined unless the conference has room and, if the operator did not configure it, the target may
/// be called.
void check_dial_out(Workplace& place, const focus::Conference& conference, const focus::DialOut& call);

}  // namespace tercet::services
