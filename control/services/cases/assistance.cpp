#include "control/services/cases/assistance.hpp"

#include "control/services/queue/matching.hpp"

namespace tercet::services {

focus::DialOut call_to(const ServiceSettings& service, const Record* record,
                       const focus::Conference& conference) {
  focus::DialOut call = record != nullptr
                            ? on_behalf_of(*record, conference, service.uri)
                            : focus::DialOut{.target = service.uri, .context = conference.context()};
  call.configured = true;
  call.profile.duty = focus::Duty::service;
  call.profile.service = service.name;
  // A service that is not configured goes by its URI, which makes a poor label.
  if (service.name.find(':') == std::string::npos) call.profile.who.caller.display_name = service.name;
  call.profile.terms.offered = service.abilities.media;
  // It is offered the caller's languages first, and then those that it is to interpret into.
  for (const rtp::Medium medium : rtp::kMedia) {
    sdp::Languages& offered = call.profile.terms.languages[medium];
    sdp::add_tags(offered.send, languages_of(service.abilities)[medium].send);
    sdp::add_tags(offered.receive, languages_of(service.abilities)[medium].receive);
  }
  if (service.kind == ServiceSettings::Kind::relay && !call.target.parameters.has("role"))
    call.target.parameters.add("role", "interpreter");
  return call;
}

std::pair<ServiceSettings, bool> service_named(const Workplace& place, const std::string& name) {
  if (const ServiceSettings* service = place.settings.service(name)) return {*service, true};
  if (name.find(':') == std::string::npos)
    throw Declined(Declined::Kind::invalid, "there is no service named " + sip::quote(name));
  return {{.name = name, .uri = uri_in(name)}, false};
}

std::optional<ServiceSettings> Assistance::callers_own() const {
  const std::optional<sip::Uri> uri = sip::Uri::parse(record_.needs.own_service);
  const auto allows = [&](const std::string& rule) {
    if (const std::optional<sip::Uri> exact = sip::Uri::parse(rule)) return exact->same_party(*uri);
    const std::string host = sip::lowercase(uri->host);
    return rule.starts_with("*.") ? host.ends_with(rule.substr(1)) : host == rule;
  };
  if (!uri || std::ranges::none_of(place_.settings.psap.caller_services, allows)) return std::nullopt;
  return ServiceSettings{.name = uri->to_string(), .uri = *uri};
}

void Assistance::invite(const ServiceSettings& service, bool configured, bool chosen) {
  focus::DialOut call = call_to(service, &record_, conference_);
  call.configured = configured;
  check_dial_out(place_, conference_, call);
  const Outcall ringing(place_, conference_, {std::move(call)});
  calls_.emplace(ringing.leg(), ringing);
  if (!chosen) repeated_.insert(ringing.leg());
}

const focus::Participant* Assistance::party_of(const std::string& service) const {
  const auto found = std::ranges::find(conference_.parties(), service,
                                       [](const focus::Participant& each) { return each.profile().service; });
  return found != conference_.parties().end() ? &*found : nullptr;
}

bool Assistance::rests(const std::string& service) const {
  const auto found = rests_.find(service);
  return found != rests_.end() && place_.now() < found->second.until;
}

std::vector<Interpreter> Assistance::interpreters(Who who) const {
  std::vector<Interpreter> found;
  for (const focus::Participant& party : conference_.parties()) {
    const bool counts =
        party.connected() ? who != Who::listening || !is_away(party) : who == Who::ringing_too;
    if (!counts || !interprets(place_, party) || party.profile().duty == focus::Duty::agent) continue;
    const bool chosen_by_us = (unasked_.contains(party.id()) || repeated_.contains(party.id())) &&
                              place_.settings.service(party.profile().service) != nullptr;
    found.push_back({abilities_of(place_, party), !chosen_by_us});
  }
  return found;
}

std::vector<std::string> Assistance::chain_for(const Group& takers, bool resting_too,
                                               const std::string& without) const {
  std::vector<ServiceSettings> usable;
  for (const ServiceSettings& service : place_.settings.services) {
    const focus::Participant* party = party_of(service.name);
    const bool callable = (resting_too || !rests(service.name)) &&
                          place_.focus.services().home.obstacle_to(service.uri).empty();
    if (service.name == without || (party != nullptr ? party->controls().monitor : !callable)) continue;
    usable.push_back(service);
    if (party != nullptr) usable.back().abilities = abilities_of(place_, *party);
  }
  // Those that are in the call already, or ringing, come first, and then those that have failed least.
  std::ranges::stable_sort(usable, {}, [&](const ServiceSettings& each) {
    return party_of(each.name) != nullptr ? -1
           : rests_.contains(each.name)   ? rests_.at(each.name).failures
                                          : 0;
  });
  std::vector<const ServiceSettings*> services;
  services.reserve(usable.size());
  for (const ServiceSettings& service : usable) services.push_back(&service);
  std::vector<std::string> names;
  for (auto taker = takers.rbegin(); taker != takers.rend() && names.empty(); ++taker) {
    for (const ServiceSettings* link : bridge_gap(record_.needs, *taker, services))
      names.push_back(link->name);
  }
  return names;
}

bool Assistance::will_retry(const Group& takers) const {
  const std::optional<ServiceSettings> own = callers_own();
  return automatic() && (!chain_for(takers, true).empty() || (own && party_of(own->name) == nullptr));
}

std::vector<std::string> Assistance::wanted_for(const Group& takers) const {
  const std::optional<ServiceSettings> own = record_.needs.relay_present ? std::nullopt : callers_own();
  const focus::Participant* theirs = own ? party_of(own->name) : nullptr;
  if (own && (theirs != nullptr ? !theirs->connected() : !rests_.contains(own->name))) return {own->name};
  std::vector<Interpreter> settled = interpreters(Who::ringing_too);
  std::erase_if(settled, [](const Interpreter& each) { return !each.vouched; });
  std::ranges::copy(interpreters(Who::connected), std::back_inserter(settled));
  if (understood(record_.needs, takers, std::move(settled))) return {};
  std::vector<std::string> chain = chain_for(takers, false);
  if (chain.empty() && own && theirs == nullptr && !rests(own->name)) chain = {own->name};
  return chain;
}

void Assistance::call(const ServiceSettings& service, const Group& takers) {
  focus::DialOut call = call_to(service, &record_, conference_);
  if (!chain_for(takers, false, service.name).empty()) call.ring_time = place_.settings.psap.ring_time;
  const Outcall ringing(place_, conference_, {std::move(call)});
  calls_.emplace(ringing.leg(), ringing);
  unasked_.insert(ringing.leg());
}

/// One that has answered without the medium that it was called for makes way, and is called again later.
void Assistance::drop_useless(const Group& takers) {
  if (understood(record_.needs, takers, interpreters(Who::connected))) return;
  const std::vector<std::string> chain = chain_for(takers, true);
  for (const mixer::LegId leg : std::set(unasked_)) {
    focus::Participant* party = conference_.find(leg);
    const ServiceSettings* service = place_.settings.service(party->profile().service);
    if (service == nullptr || !party->connected() || party->call().session().reoffering() ||
        std::ranges::count(chain, service->name) > 0)
      continue;
    const auto links = [&](const Abilities& abilities) {
      const auto talks = [&](const Abilities& taker) { return can_talk(abilities, taker); };
      return std::pair(serves(abilities, record_.needs), std::ranges::any_of(takers, talks));
    };
    if (links(service->abilities) != links(abilities_of(place_, *party)))
      conference_.remove(*party, focus::Departure::failed, "it lacks a medium that the call needs");
  }
}

Time Assistance::provide(const std::vector<Group>& groups) {
  if (!automatic() || groups.empty()) return kNever;
  std::set<std::string> useful;
  for (const Group& takers : groups) {
    drop_useless(takers);
    for (const std::string& name : wanted_for(takers)) {
      useful.insert(name);
      const ServiceSettings* service = place_.settings.service(name);
      if (party_of(name) == nullptr) call(service != nullptr ? *service : callers_own().value(), takers);
    }
    // Any one of them may be about to be the only one.
    for (const Abilities& taker : takers.size() > 1 ? takers : Group())
      std::ranges::copy(wanted_for({taker}), std::inserter(useful, useful.end()));
  }
  for (const mixer::LegId leg : std::set(unasked_)) {
    if (!useful.contains(conference_.find(leg)->profile().service)) Outcall(calls_.at(leg)).cancel();
  }
  Time due = kNever;
  for (const auto& [name, rest] : rests_) {
    if (rest.until > place_.now()) due = std::min(due, rest.until);
  }
  return due;
}

void Assistance::cancel() {
  for (const mixer::LegId leg : std::set(unasked_)) Outcall(calls_.at(leg)).cancel();
}

void Assistance::note_services() {
  for (const focus::Participant& party : conference_.parties()) {
    const std::string& name = party.profile().service;
    if (party.connected() && !name.empty() && std::ranges::count(record_.services, name) == 0)
      record_.services.push_back(name);
  }
}

void Assistance::note_departure(const focus::Participant& party, focus::Departure how) {
  const auto call = calls_.extract(party.id());
  unasked_.erase(party.id());
  const std::string& name = party.profile().service;
  if (name.empty() || how == focus::Departure::booted) return;
  if (how != focus::Departure::departed) {
    record_.failure = party.connected() || call.empty() ? "the service was cut off" : call.mapped().failure();
    place_.note(conference_.name(), "service failed", name);
  }
  Rest& rest = rests_[name];
  rest.until = place_.now() + doubled(place_.settings.psap.rest, rest.failures++, kLongestRest);
}

}  // namespace tercet::services
