// How a case applies the rule in understanding.hpp.
#include "control/services/cases/case.hpp"
#include "control/services/queue/matching.hpp"

namespace tercet::services {

using Who = Assistance::Who;

std::vector<Abilities> Case::abilities(const std::vector<focus::Participant*>& parties) const {
  std::vector<Abilities> all;
  for (const focus::Participant* party : parties) {
    all.push_back(abilities_of(place_, *party));
    // Whom a caller chose to ring is taken to have their language.
    if (party->profile().ordinary) all.back().languages = sdp::all_tags(record_.needs.languages());
  }
  return all;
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
  if (changed) misfits_.clear();
  for (const focus::Participant* taker : present) {
    changed = known_takers_.insert(taker->id()).second || changed;
    const Agent* agent = place_.desk.find(taker->id());
    if (agent != nullptr && !serves(abilities_of(place_, *taker), needs))
      misfits_.insert(agent->settings.name);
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
  const bool needs_agent = gap && !is_covered(all) && assistance_.automatic() && !hunt_.active();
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
  focus::Participant* party = caller();
  if (party == nullptr || !party->connected()) return kNever;
  const bool alone = std::ranges::none_of(conference_.parties(), [&](const focus::Participant& other) {
    return &other != party && other.connected() && !other.controls().monitor && !is_away(other);
  });
  const bool unread = std::ranges::none_of(
      takers(false), [](const focus::Participant* taker) { return taker->has(rtp::Medium::text); });
  // An operator's hold has words of its own.
  const Wait wait = wait_ == Wait::on_hold && is_away(*party) && !party->holds() ? Wait::none : wait_;
  return attendant_.attend(place_, *party, {wait, alone, hunt_.place_to_tell(), unread},
                           record_.needs.reads());
}

}  // namespace tercet::services
