#include "control/services/cases/relay_case.hpp"

#include <ranges>

#include "control/services/queue/matching.hpp"

namespace tercet::services {

using rtp::Medium;
using State = Outcall::State;

RelayCase::RelayCase(Workplace& place, focus::Conference& conference, Record& record,
                     const focus::Participant& caller, RelayPlan plan)
    : Case(place, conference, record), plan_(std::move(plan)), destination_{plan_.number} {
  caller_ = caller.id();
  if (plan_.invoke == Invoke::always) hunt_.start(record_.queue);
  interpreter_sought_ = hunt_.active();
  if (plan_.routes.empty()) {
    urn_ = plan_.number;
    redial_at_ = place.now();
  }
}

bool RelayCase::takes_call(const focus::Participant& party) const {
  // These are there for the interpreter's sake.
  const bool from_first_call =
      record_.kind == Record::Kind::callback && party.profile().duty == focus::Duty::service;
  if (assistance_.came_unasked(party.id()) || from_first_call) return false;
  return party.profile().duty == focus::Duty::agent || place_.desk.find(party.id()) != nullptr ||
         sip::same(party.profile().options.parameters.get("role"), "interpreter");
}

void RelayCase::note_departure(const focus::Participant& party, focus::Departure how,
                               const std::string& why) {
  Case::note_departure(party, how, why);
  if (&party == destination_.party() && how != focus::Departure::booted) pass_on(destination_, party);
  if (takes_call(party) && how == focus::Departure::departed && !destination_.there() && !with_psap())
    pass_on(destination_, party);
  if (&party != emergency_.party() || how == focus::Departure::booted || pass_on(emergency_, party)) return;
  if (how == focus::Departure::failed || transfer_is_void(party)) {
    redial_at_ = place_.now();
  } else if (caller() != nullptr && !was_understood() && takers(false).empty()) {
    owes_psap_ = place_.desk.staffed(record_.queue, Presence::paused);
    record_.unattended = true;
  }
}

bool RelayCase::pass_on(Callee& callee, const focus::Participant& leaving) {
  for (focus::Participant& heir : conference_.parties() | std::views::reverse) {
    if (heir.profile().added_by != leaving.id() || takes_call(heir) || interprets(place_, heir)) continue;
    heir.profile().duty = focus::Duty::destination;
    callee.call.emplace(place_, heir);
    callee.state = State::ringing;
    callee.attendant = {};
    if (&callee == &destination_) callee.name = heir.caller().identity().name;
    return true;
  }
  return false;
}

Abilities RelayCase::use_of(const focus::Participant& party) const {
  // A bridge takes every medium, whoever is behind it, and relies on us once we have said that we interpret.
  if (&party == emergency_.party() && declared_ && party.call().dialog().remote_is_focus)
    return {{{true, false, false}}, {place_.settings.psap.language}};
  Abilities abilities = Case::use_of(party);
  const focus::Participant* destination = destination_.party();
  if (destination == nullptr || destination == &party || !takes_call(party) || !party.connected())
    return abilities;
  // An interpreter is of use only if they can converse with both sides.
  const Needs theirs{.media = destination->media(), .general = record_.needs.callee};
  return understood(theirs, {abilities}, assistance_.interpreters(Assistance::Who::connected))
             ? abilities
             : Abilities{focus::kNoMedia};
}

std::vector<focus::Participant*> RelayCase::counterparts() const {
  std::vector<focus::Participant*> found = takers(false);
  if (focus::Participant* psap = emergency_.party()) found.push_back(psap);
  if (focus::Participant* destination = interpreter_sought_ ? nullptr : destination_.party())
    found.push_back(destination);
  std::erase_if(found, [](const focus::Participant* each) { return each->controls().monitor; });
  return found;
}

/// For a hearing caller, the interpreter types to the destination.
bool RelayCase::text_is_for_caller() const {
  return destination_.party() == nullptr || !destination_.party()->has(Medium::text) || !interpreter_sought_;
}

void RelayCase::keep_entered_location() {
  if (!entered_ ||
      std::ranges::count(conference_.context().parts(), entered_->content, &sip::Part::content) > 0)
    return;
  conference_.context().attach(*entered_,
                               place_.focus.services().agent.tokens().text() + "@" + place_.domain(), "");
}

void RelayCase::dial_destination() {
  focus::DialOut call{.profile = {.duty = focus::Duty::destination, .ordinary = true},
                      .from = record_.caller.anonymous ? std::string(focus::kAnonymous) : record_.from,
                      .configured = true};
  // Speech is always offered, for the interpreter's sake; and all media to somebody whom a hearing caller
  // rings.
  const bool voice_caller = !record_.needs.media[Medium::video] && !record_.needs.media[Medium::text];
  call.profile.terms.offered = voice_caller ? focus::kAllMedia : record_.needs.media;
  call.profile.terms.offered[Medium::audio] = true;
  call.profile.terms.offered[Medium::video] |=
      std::ranges::any_of(record_.needs.callee, sdp::is_sign_language);
  std::vector<focus::DialOut> routes;
  for (const sip::Uri& route : plan_.routes) routes.emplace_back(call).target = route;
  destination_.call.emplace(place_, conference_, std::move(routes));
  tell_all(Phrase::calling, destination_.name);
}

void RelayCase::add_emergency_service(const std::string& urn, const std::optional<Location>& location) {
  if (place_.settings.relay.emergency_routes.empty())
    throw Declined(Declined::Kind::conflict,
                   "no way to the emergency service is configured; see relay.emergency_routes");
  if (emergency_.there() && !location)
    throw Declined(Declined::Kind::conflict, "the emergency service has been called already");
  if (location) {
    if (entered_) conference_.context().detach(*entered_);
    entered_ = location->to_pidf(record_.caller.uri);
    keep_entered_location();
    conference_.changed();
  }
  if (emergency_.there()) return;
  conference_.emergency = true;
  urn_ = urn;
  carry_on();
  dial_emergency_service();
}

void RelayCase::dial_emergency_service() {
  redial_at_ = kNever;
  owes_psap_ = false;
  sip::Tokens& tokens = place_.focus.services().agent.tokens();
  focus::CallContext& context = conference_.context();
  context.mint_identifiers(tokens, place_.domain());
  // The PSAP brings in no interpreter of its own if it is told of ours, so it is told only if one is here or
  // ringing.
  const std::string contact = relay_contact(place_, record_.flow);
  const auto names_us = [&](const sip::Part& part) {
    return part.content.find(contact) != std::string::npos;
  };
  if (!takers(true).empty() && std::ranges::none_of(context.parts(), names_us)) {
    const std::string id = tokens.text() + "@" + place_.domain();
    sdp::Tags languages = record_.needs.reads();
    // A PSAP takes these for the caller's, so a sign language is there only if the caller signs.
    for (const focus::Participant* interpreter : takers(true))
      sdp::add_tags(languages, sdp::tags_for(Medium::audio, abilities_of(place_, *interpreter).languages));
    if (languages.empty()) languages = {place_.settings.psap.language};
    context.attach(relay_provider_info(place_.domain(), contact, id, languages), id,
                   "EmergencyCallData.ProviderInfo");
  }
  declared_ = std::ranges::any_of(context.parts(), names_us);
  std::vector<focus::DialOut> routes;
  if (!place_.settings.relay.emergency_routes.empty())
    emergency_routes_ = place_.settings.relay.emergency_routes;
  for (sip::Uri route : emergency_routes_) {
    route.parameters.remove("serviceurn");
    route.parameters.add("serviceurn", urn_);
    focus::DialOut& call = routes.emplace_back(on_behalf_of(record_, conference_, route));
    call.headers.add("Resource-Priority", "esnet.1");
    for (const std::string& wish : record_.preferences) call.headers.add("Accept-Contact", wish);
    call.configured = true;
    call.from = record_.from;
    if (routes.size() < emergency_routes_.size()) call.ring_time = place_.settings.psap.ring_time;
    call.profile.role = focus::Role::moderator;
    call.profile.duty = focus::Duty::destination;
    call.profile.who.caller.display_name = "Emergency service";
  }
  if (routes.empty()) return;
  emergency_.name = "the emergency service";
  emergency_.state = State::ringing;
  emergency_.call.emplace(place_, conference_, std::move(routes));
  tell_all(Phrase::calling, emergency_.name);
}

Time RelayCase::follow(Callee& callee) {
  if (!callee.there()) return kNever;
  callee.state = callee.call->update();
  if (callee.state == State::left) tell_all(Phrase::left, callee.name);
  if (callee.state == State::failed) {
    record_.failure = callee.call->failure();
    tell_all(Phrase::failed, callee.name + " (" + record_.failure + ")");
    if (&callee == &emergency_) redial_at_ = place_.now() + place_.settings.psap.rest;
  }
  if (callee.state != State::connected || &callee == &emergency_) return kNever;
  const std::vector<focus::Participant*> present = takers(false);
  const bool held = !present.empty() && std::ranges::all_of(present, [](const focus::Participant* each) {
    return is_away(*each);
  });
  const Wait theirs = held                                ? Wait::on_hold
                      : present.empty() && hunt_.active() ? Wait::for_answer
                                                          : Wait::none;
  return callee.attendant.attend(place_, *callee.call->party(), {theirs, theirs != Wait::none}, {});
}

bool RelayCase::needs_interpreter() const {
  const focus::Participant* destination = destination_.party();
  if (destination == nullptr) return false;
  const bool has_voice_alone = !destination->has(Medium::video) && !destination->has(Medium::text);
  return !shares_medium(record_.needs, destination->media()) ||
         (has_voice_alone && (record_.needs.media[Medium::video] || record_.needs.media[Medium::text]));
}

void RelayCase::follow_interpreter(Time& due) {
  if (!interpreter_sought_ && (needs_interpreter() || !takers(false).empty())) interpreter_sought_ = true;
  if (caller() == nullptr || !interpreter_sought_) return;
  if (follow_takers(due)) wind_up("the interpreter hung up");
  const bool has_interpreter = !takers(false).empty();
  if (!std::exchange(had_interpreter_, has_interpreter) || has_interpreter || !hunt_.active()) return;
  tell_all(Phrase::interpreter_left, "");
  for (const focus::Participant* callee : {destination_.party(), emergency_.party()}) {
    if (callee != nullptr) tell(*callee, phrasebook_for(place_, *callee, {}).text(Phrase::interpreter_left));
  }
}

Time RelayCase::proceed() {
  keep_entered_location();
  Time due = kNever;
  follow_interpreter(due);
  const bool has_interpreter = !takers(false).empty();
  const bool at_once = plan_.parallel || plan_.invoke == Invoke::voice_only;
  if (caller() != nullptr && !destination_.call && !plan_.routes.empty() && (at_once || has_interpreter))
    dial_destination();
  if (place_.now() >= redial_at_ || (owes_psap_ && has_interpreter && caller() != nullptr))
    dial_emergency_service();
  due = std::min({due, follow(destination_), follow(emergency_), redial_at_});
  if (emergency_.party() != nullptr && !record_.answered && record_.kind != Record::Kind::callback)
    record_.answered = place_.now();

  // The PSAP decides when an emergency call is over. Otherwise the interpreter may have more to say.
  const bool to_be_dialled =
      !destination_.call && !emergency_.call && (hunt_.active() || !takers(true).empty());
  if (caller() == nullptr) {
    hunt_.stop();
    owes_psap_ = false;
    const bool goes_on = with_psap() && (has_interpreter || emergency_.party() != nullptr);
    if (goes_on || (standing_by_ && !takers(true).empty())) return due;
    for (Callee* callee : {&destination_, &emergency_}) {
      if (!callee->there() || callee->party() != nullptr) continue;
      callee->call->cancel();
      callee->state = State::left;
    }
    redial_at_ = kNever;
    wind_up("the caller has left");
  } else if (!with_psap() && !destination_.there() && !has_interpreter && !to_be_dialled) {
    wind_up("the others have left");
  }
  return due;
}

}  // namespace tercet::services
