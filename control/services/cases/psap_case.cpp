#include "control/services/cases/psap_case.hpp"

namespace tercet::services {

bool PsapCase::takes_call(const focus::Participant& party) const {
  const focus::Profile& profile = party.profile();
  if (profile.duty == focus::Duty::service ||
      sip::same(profile.options.parameters.get("role"), "interpreter"))
    return false;
  // Where there are agents, a relative who joins must not keep them from being rung.
  return profile.duty == focus::Duty::agent || profile.role == focus::Role::moderator ||
         place_.desk.find(party.id()) != nullptr || !place_.desk.staffed(record_.queue, Presence::off);
}

void PsapCase::note_departure(const focus::Participant& party, focus::Departure how) {
  Case::note_departure(party, how);
  assistance_.note_departure(party.id(), how);
}

void PsapCase::receive(const focus::Participant& caller) {
  caller_ = caller.id();
  hunt_.start(record_.queue);
}

void PsapCase::call_back(Callback callback, Agent* agent) {
  carry_on();
  record_.needs = callback.needs;
  pending_ = std::move(callback);
  if (agent == nullptr) {
    dial_caller();
    return;
  }
  focus::DialOut call = call_to(*agent, record_, conference_);
  call.ring_time = place_.settings.psap.ring_time;
  call.headers.add("Subject", "Call back");
  agent_.emplace(place_, conference_, std::vector{std::move(call)});
}

void PsapCase::dial_caller() {
  const Callback callback = *std::exchange(pending_, std::nullopt);
  const std::string from =
      "<" +
      (place_.settings.psap.callback_from ? place_.settings.psap.callback_from->to_string()
                                          : "sip:sos@" + place_.domain()) +
      ">";
  focus::DialOut call{.profile = {.role = focus::Role::caller},
                      .context = conference_.context().identifiers(),
                      .from = from,
                      .asserted = sip::Headers()};
  call.asserted->add("P-Asserted-Identity", from);
  call.headers.add("Priority", "psap-callback");
  call.headers.add("Resource-Priority", "esnet.0");
  call.profile.who.caller = record_.caller;
  call.profile.terms.offered = callback.needs.media;
  if (callback.needs.tty) call.profile.controls.tty = focus::Tty::yes;
  for (const rtp::Medium medium : rtp::kMedia) {
    const sdp::Languages theirs = callback.needs.languages(medium);
    call.profile.terms.languages[medium] = {theirs.receive, theirs.send};
  }
  std::vector<focus::DialOut> routes;
  for (const sip::Uri& address : callback.addresses) routes.emplace_back(call).target = address;
  recall_.emplace(place_, conference_, std::move(routes));
  caller_ = recall_->leg();

  for (const auto& [service, configured] : callback.services) {
    const auto is_there = [name = service.name](const focus::Participant& party) {
      return party.profile().service == name;
    };
    try {
      if (std::ranges::none_of(conference_.parties(), is_there)) assistance_.invite(service, configured);
    } catch (const Declined& declined) {
      record_.failure = declined.what();
    }
  }
  if (callback.services_chosen) assistance_.take_over();
}

void PsapCase::follow_callback() {
  if (pending_ && !takers(false).empty()) dial_caller();
  if (pending_ && takers(true).empty()) {
    record_.failure = "the agent did not answer: " + agent_->failure();
    pending_.reset();
  }
  if (!recall_) return;
  const Outcall::State state = recall_->update();
  caller_ = recall_->leg();
  if (state == Outcall::State::ringing) return;
  if (state == Outcall::State::failed) {
    record_.failure = recall_->failure();
    tell_all(Phrase::failed, record_.caller.identity().name + " (" + record_.failure + ")");
  } else if (!record_.answered) {
    record_.answered = place_.now();
  }
  recall_.reset();
}

/// The newest taker who is a known agent decides what help is needed. With no agents at all, it is taken that
/// whoever comes can speak and type, and cannot sign.
void PsapCase::cover_takers() {
  const std::vector<focus::Participant*> all = takers(true);
  for (auto taker = all.rbegin(); taker != all.rend(); ++taker) {
    const Agent* agent = place_.desk.find((*taker)->id());
    if (agent == nullptr) continue;
    Abilities abilities = agent->settings.abilities;
    const MediaSet agreed = (*taker)->media();
    if ((*taker)->connected() && agreed != focus::kNoMedia) abilities.media = agreed;
    assistance_.cover(abilities, (*taker)->id());
    return;
  }
  if (!place_.desk.staffed(record_.queue, Presence::off) && place_.settings.queue(record_.queue) != nullptr &&
      place_.settings.queue(record_.queue)->overflow.empty())
    assistance_.cover({}, {});
}

void PsapCase::brief_takers() {
  for (const focus::Participant* taker : takers(false)) {
    const auto brief = [&](Phrase phrase, const std::string& filling) {
      if (taker->has(rtp::Medium::text) && briefed_.emplace(taker->id(), phrase).second)
        tell(*taker, phrasebook_for(place_, *taker, {}).text(phrase, filling));
    };
    const bool own_is_invited = std::ranges::any_of(
        conference_.parties(),
        [&](const focus::Participant& party) { return party.caller().is(record_.needs.own_service); });
    if (!record_.needs.own_service.empty() && !own_is_invited)
      brief(Phrase::suggested_service, codecs::t140::printable(record_.needs.own_service, 200));
    if (record_.unserved && taker->profile().duty == focus::Duty::agent)
      brief(Phrase::no_service, record_.needs.describe());
  }
}

Time PsapCase::proceed() {
  follow_callback();
  assistance_.review();
  if (pending_) return kNever;
  if (caller() == nullptr) {
    const std::vector<focus::Participant*> left = takers(false);
    if (!left.empty()) hunt_.stop();
    // Several may have more to settle, and somebody who dialled in is free to stay.
    const bool one_agent = left.size() == 1 && left[0]->profile().duty == focus::Duty::agent;
    if (left.empty() || (one_agent && place_.settings.psap.end_with_caller)) wind_up("the caller has left");
    return kNever;
  }
  Time due = kNever;
  if (follow_takers(due)) wind_up("the call taker hung up");
  if (hunt_.active() || !takers(true).empty()) cover_takers();
  brief_takers();
  return due;
}

}  // namespace tercet::services
