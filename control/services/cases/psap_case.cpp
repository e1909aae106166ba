#include "control/services/cases/psap_case.hpp"

namespace tercet::services {

bool PsapCase::takes_call(const focus::Participant& party) const {
  const focus::Profile& profile = party.profile();
  if (heirs_.contains(party.id())) return true;
  if (profile.duty == focus::Duty::service || interprets(place_, party)) return false;
  // Where there are agents, a relative who joins must not keep them from being rung.
  return profile.duty == focus::Duty::agent || profile.role == focus::Role::moderator ||
         place_.desk.find(party.id()) != nullptr || !place_.desk.staffed(record_.queue, Presence::off);
}

void PsapCase::note_departure(const focus::Participant& party, focus::Departure how, const std::string& why) {
  Case::note_departure(party, how, why);
  const std::vector<focus::Participant*> present = takers(false);
  if (how != focus::Departure::departed || present.size() != 1 || present[0] != &party || hunt_.active())
    return;
  for (const focus::Participant& other : conference_.parties()) {
    if (other.profile().helps && !interprets(place_, other)) heirs_.insert(other.id());
  }
}

void PsapCase::receive(const focus::Participant& caller) {
  caller_ = caller.id();
  hunt_.start(record_.queue);
}

/// EN 303 919 AEC-ML-06.
void PsapCase::greet() {
  const std::vector<focus::Participant*> present = takers(false);
  if (present.empty() || !caller()->connected() || record_.kind != Record::Kind::incoming ||
      !conference_.emergency || std::exchange(greeted_, true))
    return;
  // Another centre's bridge has a greeting of its own.
  if (present[0]->call().dialog().remote_is_focus) return;
  const std::string words = attendant_.greet(place_, *caller(), record_.needs);
  // Only who can type might ask the same again.
  for (const focus::Participant* taker : words.empty() ? std::vector<focus::Participant*>() : present) {
    if (taker->has(rtp::Medium::text) && !taker->is_tty())
      tell(*taker, phrasebook_for(place_, *taker, {}).text(Phrase::greeted, words));
  }
}

Time PsapCase::proceed() {
  if (caller() == nullptr) {
    const std::vector<focus::Participant*> left = takers(standing_by_);
    if (!left.empty()) hunt_.stop();
    // Several may have more to settle, and somebody who dialled in is free to stay.
    const bool one_agent = left.size() == 1 && left[0]->profile().duty == focus::Duty::agent;
    if (left.empty() || (one_agent && place_.settings.psap.end_with_caller && !standing_by_))
      wind_up("the caller has left");
    return kNever;
  }
  Time due = kNever;
  if (follow_takers(due)) wind_up("the call taker hung up");
  greet();
  return due;
}

}  // namespace tercet::services
