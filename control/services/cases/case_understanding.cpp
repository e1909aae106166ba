// How a case applies the rule in understanding.hpp.
#include "control/services/cases/case.hpp"
#include "control/services/queue/matching.hpp"

namespace tercet::services {

using Who = Assistance::Who;

Abilities Case::use_of(const focus::Participant& party) const {
  Abilities abilities = abilities_of(place_, party);
  // Whom a caller chose to ring is taken to have their language.
  if (party.profile().ordinary) abilities.languages = sdp::all_tags(record_.needs.languages());
  return abilities;
}

std::vector<Abilities> Case::abilities(const std::vector<focus::Participant*>& parties) const {
  std::vector<Abilities> all(parties.size());
  std::ranges::transform(parties, all.begin(), [&](const focus::Participant* each) { return use_of(*each); });
  return all;
}

bool Case::text_waits_for_hold() const {
  const std::vector<focus::Participant*> present = counterparts();
  const auto holds = [](const focus::Participant* each) { return each->holds(); };
  return !present.empty() && std::ranges::all_of(present, holds) &&
         std::ranges::none_of(present, &focus::Participant::takes_text);
}

void Case::note_attendance() {
  const std::vector<focus::Participant*> present = counterparts();
  if (present.empty()) return;
  Needs by_any_means = record_.needs;
  by_any_means.typed = false;
  const auto gets_through = [&](const focus::Participant* each) {
    return shares_medium(by_any_means, each->media()) || (record_.needs.typed && reads(*each));
  };
  reached_ = reached_ || std::ranges::any_of(present, gets_through) ||
             understood(record_.needs, abilities(present), assistance_.interpreters(Who::connected));
  unseen_ = unseen_ && text_waits_for_hold();
  if (reached_ && !unseen_) record_.unattended = false;
}

void Case::tell_of_interpreter() {
  for (const focus::Participant* each : counterparts()) {
    if (record_.unserved && !hunt_.active() && place_.now() >= calm_until_) {
      briefing_.tell_once(*each, Phrase::no_service, record_.needs.describe());
    } else if (wait_ == Wait::for_interpreter) {
      briefing_.tell_once(*each, Phrase::interpreter_needed, record_.needs.describe());
    }
  }
}

/// Services are called while an agent's phone still rings. With no agents at all, it is taken that whoever
/// comes can speak and type, and cannot sign.
std::vector<Assistance::Group> Case::groups_to_serve() const {
  std::vector<Assistance::Group> groups;
  if (const std::vector<focus::Participant*> present = counterparts(); !present.empty())
    groups.push_back(abilities(present));
  for (focus::Participant* taker : takers(true)) {
    if (!taker->connected() && taker != fitting_.called() && place_.desk.find(taker->id()) != nullptr)
      groups.push_back(abilities({taker}));
  }
  const QueueSettings* queue = place_.settings.queue(record_.queue);
  if (groups.empty() && hunt_.active() && !record_.relayed && queue != nullptr && queue->overflow.empty() &&
      !place_.desk.staffed(queue->name, Presence::off))
    groups.push_back({Abilities()});
  return groups;
}

bool Case::has_fitting_agent() const {
  return place_.desk.can_answer(
      {.errand = Errand::join, .queue = record_.queue, .needs = record_.needs, .barred = misfits_});
}

Time Case::seek_fitting_agent(bool needed) {
  const focus::Participant* called = fitting_.called();
  // One who is ringing may yet take over from a call taker who has left.
  const bool takes_over = called != nullptr && !called->connected() && !ending_ && counterparts().empty();
  if (takes_over && caller() != nullptr) return fitting_.review();
  if (!needed || (called != nullptr && called->connected())) fitting_.stop();
  if (!needed) return kNever;
  if (!fitting_.active() && place_.now() < calm_until_) return calm_until_;
  if (!fitting_.active()) fitting_.start(record_.queue, misfits_);
  return fitting_.review();
}

Time Case::keep_understood() {
  wait_ = Wait::none;
  if (caller() == nullptr || ending_) {
    assistance_.cancel();
    return seek_fitting_agent(false);
  }
  const Needs& needs = record_.needs;
  std::vector<focus::Participant*> present = counterparts();
  bool changed = std::exchange(judged_, needs) != needs;
  for (const focus::Participant* taker : present) {
    changed = known_takers_.insert(taker->id()).second || changed;
    if (const Agent* agent = place_.desk.find(taker->id())) met_[agent->settings.name] = use_of(*taker);
  }
  misfits_.clear();
  for (const auto& [name, had] : met_) {
    if (!serves(had, needs)) misfits_.insert(name);
  }
  if (changed) {
    assistance_.waive(false);
    was_understood_ = false;
  }

  const std::vector<Assistance::Group> groups = groups_to_serve();
  const Time due = assistance_.provide(groups);
  const auto is_covered = [&](const Assistance::Group& takers) {
    return understood(needs, takers, assistance_.interpreters(Who::ringing_too));
  };
  if (!groups.empty()) record_.unserved = !std::ranges::all_of(groups, is_covered);

  const Assistance::Group all = abilities(present);
  const bool gap = !all.empty() && !understood(needs, all, assistance_.interpreters(Who::connected));
  was_understood_ = was_understood_ || (!all.empty() && !gap);
  // A service that is only being tried again is no reason to stop an agent's phone.
  const bool agent_rings = fitting_.called() != nullptr && !fitting_.called()->connected();
  const bool needs_agent =
      gap && (agent_rings || !is_covered(all)) && assistance_.automatic() && !hunt_.active();
  const Time next_search = seek_fitting_agent(needs_agent && caller()->connected());

  std::erase_if(present, [](const focus::Participant* each) { return is_away(*each); });
  if (all.empty()) {
    wait_ = Wait::for_answer;
  } else if (gap && !present.empty()) {
    const bool agent_may_come =
        hunt_.active() || takers(true).size() > takers(false).size() || (needs_agent && has_fitting_agent());
    wait_ = is_covered(all) || assistance_.will_retry(all) || agent_may_come ? Wait::for_interpreter
                                                                             : Wait::without_interpreter;
  } else if (!understood(needs, abilities(present), assistance_.interpreters(Who::listening))) {
    wait_ = Wait::on_hold;
  }
  return std::min(due, next_search);
}

Time Case::attend_caller() {
  std::erase_if(further_attendants_,
                [&](const auto& each) { return conference_.find(each.first) == nullptr; });
  if (caller() == nullptr) return kNever;
  const bool alone = std::ranges::none_of(conference_.parties(), [&](const focus::Participant& other) {
    return other.profile().role != focus::Role::caller && other.connected() && !other.controls().monitor &&
           !is_away(other);
  });
  const bool unread = std::ranges::none_of(
      takers(false), [](const focus::Participant* taker) { return taker->has(rtp::Medium::text); });
  Time due = kNever;
  for (focus::Participant* party : callers_devices()) {
    // An operator's hold has words of its own.
    const Wait wait = wait_ == Wait::on_hold && is_away(*party) && !party->holds() ? Wait::none : wait_;
    Attendant& attendant = party->id() == caller_ ? attendant_ : further_attendants_[party->id()];
    due = std::min(due, attendant.attend(place_, *party,
                                         {wait, alone, hunt_.place_to_tell(), unread, ending_.has_value()},
                                         record_.needs.reads()));
  }
  return due;
}

}  // namespace tercet::services
