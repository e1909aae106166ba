#include "control/services/operations.hpp"

namespace tercet::services {
namespace {

using Why = Declined::Kind;

sip::Uri uri_in(const std::string& text) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(text);
  if (!uri) throw Declined(Why::invalid, sip::quote(text) + " is not a URI such as sip:name@host");
  return *uri;
}

/// Somebody who is paused may still be asked for by name.
Agent& available_agent(Workplace& place, const std::string& name) {
  Agent* agent = place.desk.find(name);
  if (agent == nullptr) throw Declined(Why::invalid, "there is no agent named " + sip::quote(name));
  if (agent->presence == Presence::off) throw Declined(Why::conflict, name + " is not logged on");
  if (!agent->legs.empty()) throw Declined(Why::conflict, name + " is in a call");
  return *agent;
}

/// With whether it is a configured one, and not a URI.
std::pair<ServiceSettings, bool> service_named(const Workplace& place, const std::string& name) {
  if (const ServiceSettings* service = place.settings.service(name)) return {*service, true};
  if (name.find(':') == std::string::npos)
    throw Declined(Why::invalid, "there is no service named " + sip::quote(name));
  return {{.name = name, .uri = uri_in(name)}, false};
}

/// To a URI or an agent.
focus::DialOut call_for(Centre& centre, focus::Conference& conference, const Target& target) {
  const Case* served = centre.case_of(conference.room());
  // Outside a served call there is no caller to speak for.
  const Record none{.kind = Record::Kind::callback};
  const Record& record = served != nullptr ? served->record() : none;
  if (target.kind == Target::Kind::agent)
    return call_to(available_agent(centre.place(), target.value), record, conference);
  focus::DialOut call = on_behalf_of(record, conference, uri_in(target.value));
  if (record.caller.anonymous && !conference.emergency) call.from = focus::kAnonymous;
  return call;
}

/// A phone without service is given 911 and seven digits, which lead nowhere.
bool is_pseudo_number(const sip::Uri& uri) {
  std::string number = uri.dialled();
  if (number.starts_with("+1")) number.erase(0, 2);
  return number.size() == 10 && number.starts_with("911") && sip::to_number<std::uint64_t>(number);
}

std::vector<sip::Uri> callable(const Workplace& place, std::vector<sip::Uri> addresses) {
  if (std::erase_if(addresses, is_pseudo_number) > 0 && addresses.empty())
    throw Declined(Why::conflict,
                   "the caller's number is a placeholder for a phone without service, and cannot be called");
  if (addresses.empty()) throw Declined(Why::conflict, "the caller left no address; give a uri");
  const std::string first = addresses.front().address();
  std::erase_if(addresses, [&](const sip::Uri& uri) {
    return focus::check_destination(place.focus.services(), uri).has_value();
  });
  if (addresses.empty())
    throw Declined(Why::forbidden, first + " may not be called; see dial_out.allow and dial_out.proxy");
  return addresses;
}

Callback plan_callback(Workplace& place, const Record& earlier, const CallbackChanges& changes) {
  Callback callback{callable(place, changes.uri ? std::vector{uri_in(*changes.uri)} : earlier.addresses),
                    earlier.needs};
  callback.needs.relay_present = false;  // That relay was in the caller's own call.
  callback.needs.media = changes.media.value_or(earlier.needs.media);
  callback.needs.tty = earlier.needs.tty && callback.needs.media == earlier.needs.media;
  if (callback.needs.media == focus::kNoMedia) callback.needs.media = focus::kAllMedia;
  if (changes.languages) {
    callback.needs.stated = {};
    callback.needs.general = *changes.languages;
  }
  callback.services_chosen = changes.services.has_value();
  for (const std::string& name : changes.services.value_or(earlier.services)) {
    const bool gone = place.settings.service(name) == nullptr && name.find(':') == std::string::npos;
    if (!gone || callback.services_chosen) callback.services.push_back(service_named(place, name));
  }
  return callback;
}

/// The agent who had the call if they are free, or else the best of its queue.
Agent* agent_for_callback(Workplace& place, const Record& earlier, const Needs& needs) {
  if (!place.desk.staffed(earlier.queue, Presence::off)) return nullptr;
  Agent* agent = place.desk.find(earlier.agent);
  if (agent == nullptr || !agent->free(place.now()))
    agent = place.desk.best_for({.queue = earlier.queue, .needs = needs}, place.now());
  if (agent == nullptr) throw Declined(Why::conflict, "no agent is free to take the call back");
  return agent;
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
    if (auto* psap = dynamic_cast<PsapCase*>(served); psap != nullptr && !monitor) {
      psap->assistance().invite(service, configured);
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
  if (target.kind == Target::Kind::queue) {
    if (served == nullptr)
      throw Declined(Why::conflict, "only a call that came through a queue can go to one");
    if (centre.place().settings.queue(target.value) == nullptr)
      throw Declined(Why::invalid, "there is no queue named " + sip::quote(target.value));
    served->requeue(target.value);
    centre.hand_over(conference, {*leaving, std::nullopt, target.value});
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
  if (earlier.kind == Record::Kind::relay)
    throw Declined(Why::conflict, "a relayed call cannot be called back");
  auto* live = dynamic_cast<PsapCase*>(centre.case_of(earlier.room));
  const auto calls_them = [&](const Record& each) {
    return each.callback_of == earlier.id && centre.case_of(each.room)->has_caller();
  };
  if ((live != nullptr && live->has_caller()) || std::ranges::any_of(centre.current(), calls_them))
    throw Declined(Why::conflict, "the caller is in a call with us, or is being called");
  Callback callback = plan_callback(place, earlier, changes);

  const bool in_place = live != nullptr && !live->takers(false).empty() && !changes.agent;
  const focus::Directory& directory = place.focus.directory();
  if (const auto refusal = in_place ? directory.check_load(earlier.emergency, &live->conference())
                                    : directory.check_callback(earlier.emergency))
    throw Declined(Why::busy, refusal->cause);
  Agent* agent = in_place        ? nullptr
                 : changes.agent ? &available_agent(place, *changes.agent)
                                 : agent_for_callback(place, earlier, callback.needs);
  PsapCase& served = in_place ? *live : centre.open_callback(earlier);
  served.call_back(std::move(callback), agent);
  return served.conference();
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
