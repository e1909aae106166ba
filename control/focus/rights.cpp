#include "control/focus/rights.hpp"

namespace tercet::focus {

Rights::Rights(Conference& conference, Requester who, Participant* party)
    : who_(std::move(who)), party_(party) {
  for (Participant& each : conference.parties()) {
    // A name that a stranger gave proves nothing, so it must not draw a trusted requester to their leg.
    const bool vouched = each.profile().who.authorised() || each.profile().joining == Joining::dialed_out;
    if (party_ == nullptr && vouched && who_.is(each.profile().who)) party_ = &each;
  }
  // A hidden party has no identity to match, and a caller may have left, or come under another of their
  // names. Neither gets a leg's rights, or is a workstation.
  const bool may_be_party =
      conference.is_caller(who_) || std::ranges::any_of(conference.parties(), [&](const Participant& each) {
        return who_.caller.uri == each.caller().uri && !each.caller().is(each.caller().uri);
      });
  // A caller's own dialog speaks for the caller alone, whatever name they put in From.
  const bool is_creator = party == nullptr && conference.creator && who_.is(*conference.creator);
  const bool is_workstation = party_ == nullptr && !may_be_party && who_.direct;
  hidden_ = party_ == nullptr && may_be_party;
  in_charge_ = who_.moderator || is_creator || is_workstation ||
               (party_ != nullptr && party_->profile().role == Role::moderator);
}

bool Rights::may_add() const {
  return in_charge_ ||
         (who_.authorised() && !hidden_ && (party_ == nullptr || party_->profile().role != Role::caller));
}

bool Rights::may_remove(const Participant& target) const {
  if (in_charge_) return true;
  const bool brought_them = party_ != nullptr && target.profile().added_by == party_->id() &&
                            target.profile().role == Role::participant;
  return party_ == &target || brought_them;
}

bool Rights::may_replace(const Participant& target, std::string_view referred_by) const {
  if (in_charge_ || who_.is(target.profile().who)) return true;
  const std::optional<sip::NameAddress> referrer = sip::NameAddress::parse(referred_by);
  return who_.trusted && party_ == nullptr && !hidden_ && target.profile().role != Role::moderator &&
         referrer && target.caller().is(referrer->uri);
}

}  // namespace tercet::focus
