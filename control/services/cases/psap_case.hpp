// A call to a PSAP's queue, or back from it.
#pragma once

#include "control/services/cases/assistance.hpp"
#include "control/services/cases/case.hpp"

namespace tercet::services {

struct Callback {
  std::vector<sip::Uri> addresses;  ///< Allowed ones, in the order to try.
  Needs needs;
  std::vector<std::pair<ServiceSettings, bool>> services;  ///< Each with whether it is a configured one.
  bool services_chosen = false;                            ///< So no other is brought in.
};

class PsapCase final : public Case {
 public:
  PsapCase(Workplace& place, focus::Conference& conference, Record& record)
      : Case(place, conference, record), assistance_(place, conference, record) {}

  void receive(const focus::Participant& caller);
  /// With an agent, the caller is called once the agent has answered.
  void call_back(Callback callback, Agent* agent);
  Assistance& assistance() { return assistance_; }

  [[nodiscard]] bool has_caller() const override { return pending_ || caller() != nullptr; }
  void note_departure(const focus::Participant& party, focus::Departure how) override;

 private:
  Time proceed() override;
  [[nodiscard]] bool takes_call(const focus::Participant& party) const override;

  void dial_caller();
  void follow_callback();
  void cover_takers();
  void brief_takers();

  Assistance assistance_;
  std::optional<Callback> pending_;
  std::optional<Outcall> agent_;  ///< For a call back, like the next.
  std::optional<Outcall> recall_;
  std::set<std::pair<mixer::LegId, Phrase>> briefed_;
};

}  // namespace tercet::services
