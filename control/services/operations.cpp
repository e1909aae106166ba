#include "control/services/operations.hpp"

namespace tercet::services {
namespace {

using Why = Declined::Kind;

/// Somebody who is paused may still be asked for by name.
Agent& available_agent(Centre& centre, const std::string& name) {
  Agent* agent = centre.place().desk.find(name);
  if (agent == nullptr) throw Declined(Why::invalid, "there is no agent named " + sip::quote(name));
  if (agent->presence == Presence::off) throw Declined(Why::conflict, name + " is not logged on");
  if (!agent->unreachable.empty())
    throw Declined(Why::conflict, name + " cannot be rung: " + agent->unreachable);
  centre.abandoned().release([&](const Agent& each) { return &each == agent; });
  if (!agent->legs.empty()) throw Declined(Why::conflict, name + " is in a call");
  return *agent;
}

/// To a URI or an agent.
focus::DialOut call_for(Centre& centre, focus::Conference& conference, const Target& target) {
  const Case* served = centre.case_of(conference.room());
  // Outside a served call there is no caller to speak for.
  const Record none{.kind = Record::Kind::callback};
  const Record& record = served != nullptr ? served->record() : none;
  if (target.kind == Target::Kind::agent)
    return call_to(available_agent(centre, target.value), record, conference);
  focus::DialOut call = on_behalf_of(record, conference, uri_in(target.value));
  if (record.caller.anonymous && !conference.emergency) call.from = focus::kAnonymous;
  return call;
}

/// The agent who had the call if they are free, or else the best of its queue.
Agent* agent_for_callback(Centre& centre, const Record& earlier, const Needs& needs) {
  Workplace& place = centre.place();
  if (!place.desk.staffed(earlier.queue, Presence::off)) return nullptr;
  const Ticket ticket{.queue = earlier.queue, .needs = needs};
  Agent* agent = place.desk.find(earlier.agent);
  if (agent == nullptr || !agent->free(place.now())) agent = place.desk.best_for(ticket, place.now());
  if (agent == nullptr && centre.abandoned().release([&](const Agent& each) { return ticket.suits(each); }))
    agent = place.desk.best_for(ticket, place.now());
  if (agent == nullptr) throw Declined(Why::conflict, "no agent is free to take the call back");
  return agent;
}

/// The case in which somebody is there, or is being rung, to talk to the caller; null if there is none.
Case* case_to_call_from(Centre& centre, const Record& earlier, const std::optional<std::string>& agent) {
  if (Case* live = centre.case_of(earlier.room); live != nullptr && !agent && !live->counterparts().empty())
    return live;
  Case* follow_up = centre.abandoned().case_for(earlier.id);
  const std::vector<focus::Participant*> takers =
      follow_up != nullptr ? follow_up->takers(true) : std::vector<focus::Participant*>();
  if (takers.empty()) return nullptr;
  return !agent || centre.place().desk.find(takers[0]->id()) == centre.place().desk.find(*agent) ? follow_up
                                                                                                 : nullptr;
}

}  // namespace

focus::Participant& add_party(Centre& centre, focus::Conference& conference, const Target& target,
                              const std::string& name, bool monitor) {
  Workplace& place = centre.place();
  Case* served = centre.case_of(conference.room());
  focus::DialOut call;
  if (target.kind == Target::Kind::service) {
    const auto [service, configured] = service_named(place, target.value);
    if (std::ranges::any_of(conference.parties(),
                            [&](const auto& each) { return each.profile().service == target.value; }))
      throw Declined(Why::conflict, "that service has been called already");
    if (served != nullptr && !monitor) {
      served->assistance().invite(service, configured);
      return conference.parties().back();
    }
    call = call_to(service, served != nullptr ? &served->record() : nullptr, conference);
    call.configured = configured;
  } else {
    call = call_for(centre, conference, target);
  }
  check_dial_out(place, conference, call);
  if (!name.empty()) call.profile.who.caller.display_name = codecs::t140::clean_name(name);
  call.profile.controls.monitor = monitor;
  return *Outcall(place, conference, {std::move(call)}).party();
}

void control(Centre& centre, focus::Participant& party, const focus::Controls& controls) {
  focus::Conference& conference = party.conference();
  if (!centre.test_calls().kind_of(conference.room()).empty())
    throw Declined(Why::conflict, "a test call cannot be changed");
  if (controls.monitor && party.profile().role == focus::Role::caller)
    throw Declined(Why::conflict, "the caller cannot be hidden");
  if (controls.tty == focus::Tty::yes && party.controls().tty != focus::Tty::yes &&
      (party.call().media().agreed(rtp::Medium::text) != nullptr || !party.has(rtp::Medium::audio)))
    throw Declined(Why::conflict, "only a party with audio and without real-time text can be a TTY");
  const auto check_other = [&](mixer::LegId leg, const std::string& what) {
    if (leg == party.id() || conference.find(leg) == nullptr)
      throw Declined(Why::invalid, what + " must name another participant of this conference");
  };
  if (controls.whisper != focus::kNoMedia) check_other(controls.listener, "whisper.to");
  if (controls.pin && controls.pin != party.controls().pin) check_other(*controls.pin, "pin");
  const Case* served = centre.case_of(conference.room());
  set_controls(
      centre.place(), party, controls,
      served != nullptr && served->caller() == &party ? served->record().needs.reads() : sdp::Tags());
}

void transfer(Centre& centre, focus::Conference& conference, const Target& target,
              std::optional<std::vector<mixer::LegId>> leaving) {
  Case* served = centre.case_of(conference.room());
  if (served != nullptr && served->caller() == nullptr) throw Declined(Why::conflict, "the caller has left");
  if (!leaving) {
    leaving.emplace();
    for (focus::Participant& party : conference.parties()) {
      const bool has_call = served != nullptr ? std::ranges::count(served->takers(false), &party) > 0
                                              : party.profile().role == focus::Role::moderator &&
                                                    party.connected() && !party.controls().monitor;
      if (has_call) leaving->push_back(party.id());
    }
  }
  for (const mixer::LegId leg : *leaving) {
    const focus::Participant* party = conference.find(leg);
    if (party == nullptr || party->profile().role == focus::Role::caller)
      throw Declined(Why::invalid, "leaving must name participants other than the caller");
  }
  const std::optional<Meaning> here =
      target.kind == Target::Kind::uri ? meaning_here(uri_in(target.value), centre.place()) : std::nullopt;
  if (target.kind == Target::Kind::queue || (here && here->kind == Meaning::Kind::queue)) {
    const std::string& queue = here ? here->queue : target.value;
    if (served == nullptr)
      throw Declined(Why::conflict, "only a call that came through a queue can go to one");
    if (centre.place().settings.queue(queue) == nullptr)
      throw Declined(Why::invalid, "there is no queue named " + sip::quote(queue));
    served->requeue(queue);
    centre.hand_over(conference, {*leaving, std::nullopt, queue});
    return;
  }
  focus::DialOut call = call_for(centre, conference, target);
  check_dial_out(centre.place(), conference, call);
  call.profile.role = focus::Role::moderator;
  call.profile.duty = focus::Duty::agent;
  const focus::Participant* referrer = leaving->empty() ? nullptr : conference.find(leaving->front());
  call.profile.referred_by = referrer != nullptr ? referrer->entity() : conference.uri();
  call.headers.add("Referred-By", "<" + call.profile.referred_by + ">");
  const Outcall ringing(centre.place(), conference, {std::move(call)});
  centre.hand_over(conference, {*leaving, ringing.leg(), target.value});
}

focus::Conference& call_back(Centre& centre, const Record& earlier, const CallbackChanges& changes) {
  Workplace& place = centre.place();
  const auto has_them = [&](const Record& each) {
    const bool same_sender =
        each.correspondent && earlier.correspondent && each.correspondent->key == earlier.correspondent->key;
    return (each.id == earlier.id || each.callback_of == earlier.id || same_sender) &&
           centre.case_of(each.room)->has_caller();
  };
  if (std::ranges::any_of(centre.current(), has_them))
    throw Declined(Why::conflict, "the caller is in a call with us, or is being called");
  Callback callback = Callback::plan(place, earlier, changes);

  Case* served = case_to_call_from(centre, earlier, changes.agent);
  const focus::Directory& directory = place.focus.directory();
  if (const auto refusal = served != nullptr ? directory.check_load(earlier.emergency, &served->conference())
                                             : directory.check_callback(earlier.emergency))
    throw Declined(Why::busy, refusal->cause);
  if (served == nullptr) {
    // Releasing an agent ends a call, which may push the earlier one out of the history.
    const Record first = earlier;  // NOLINT(performance-unnecessary-copy-initialization)
    Agent* agent = changes.agent ? &available_agent(centre, *changes.agent)
                                 : agent_for_callback(centre, first, callback.needs);
    served = &centre.open_callback(first);
    served->record().needs = callback.needs;
    if (agent != nullptr) {
      focus::DialOut call = call_to(*agent, served->record(), served->conference());
      call.from = sip::NameAddress{"Call back: " + first.caller.identity().name, served->conference().uri()}
                      .to_string();
      call.headers.add("Subject", "Call back");
      served->summon(std::move(call));
    }
  }
  served->call_back(std::move(callback));
  centre.stir(served->conference().room());
  return served->conference();
}

void close_abandoned(Centre& centre, const Record& record) {
  if (!centre.abandoned().resolve(record.id, Record::FollowUp::closed))
    throw Declined(Why::conflict,
                   record.abandoned() ? "that abandoned call is not open" : "that call was not abandoned");
}

void add_emergency_service(Centre& centre, focus::Conference& conference, const std::string& urn,
                           const std::optional<Location>& location) {
  auto* relayed = dynamic_cast<RelayCase*>(centre.case_of(conference.room()));
  if (relayed == nullptr)
    throw Declined(Why::conflict, "this is not a relayed call; transfer it, or add a participant");
  const sip::Uri service = uri_in(urn);
  if (service.scheme != "urn" || !service.is_service())
    throw Declined(Why::invalid, "service must be a URN such as urn:service:sos");
  relayed->add_emergency_service(urn, location);
}

}  // namespace tercet::services
