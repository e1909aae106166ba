// A call to a PSAP's queue, or back from it.
#pragma once

#include "control/services/cases/case.hpp"

namespace tercet::services {

class PsapCase final : public Case {
 public:
  using Case::Case;

  void receive(const focus::Participant& caller);
  void note_departure(const focus::Participant& party, focus::Departure how, const std::string& why) override;

 private:
  Time proceed() override;
  [[nodiscard]] bool takes_call(const focus::Participant& party) const override;

  void greet();

  std::set<mixer::LegId> heirs_;  ///< Whom a call taker added, and left the caller with.
  bool greeted_ = false;
};

}  // namespace tercet::services
