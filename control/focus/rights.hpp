// What a requester may do in one conference. docs/security.md has the same as a table.
#pragma once

#include "control/focus/conference.hpp"

namespace tercet::focus {

class Rights {
 public:
  /// `party` is the leg whose dialog the request came in. Without one, the requester is looked for
  /// among the parties.
  Rights(Conference& conference, Requester who, Participant* party);

  [[nodiscard]] const Requester& who() const { return who_; }
  [[nodiscard]] Participant* party() const { return party_; }

  [[nodiscard]] bool in_charge() const { return in_charge_; }
  [[nodiscard]] bool may_add() const;
  [[nodiscard]] bool may_remove(const Participant& target) const;
  [[nodiscard]] bool may_replace(const Participant& target, std::string_view referred_by) const;

 private:
  Requester who_;
  Participant* party_;
  bool in_charge_ = false;
  bool hidden_ = false;
};

}  // namespace tercet::focus
