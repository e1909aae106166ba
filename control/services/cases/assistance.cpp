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

void Assistance::invite(const ServiceSettings& service, bool configured) {
  focus::DialOut call = call_to(service, &record_, conference_);
  call.configured = configured;
  check_dial_out(place_, conference_, call);
  invited_.push_back({service.name, false, Outcall(place_, conference_, {std::move(call)}),
                      service.kind != ServiceSettings::Kind::expert});
  if (service.kind != ServiceSettings::Kind::expert) automatic_ = record_.unserved = false;
}

void Assistance::plan() {
  const auto& [agent, needs] = *planned_for_;
  const bool gap = !serves(agent, needs);
  const std::optional<ServiceSettings> own = callers_own();
  std::vector<const ServiceSettings*> wanted;
  if (needs.relay_present) {
    // They have brought their help along.
  } else if (own && !failed_.contains(own->name) && (gap || sdp::all_tags(needs.languages()).empty())) {
    wanted = {&*own};
  } else if (gap) {
    for (const ServiceSettings& service : place_.settings.services) {
      if (!failed_.contains(service.name)) wanted.push_back(&service);
    }
    // Those that are in the call already, or ringing, come first.
    std::ranges::stable_partition(wanted, [&](const ServiceSettings* service) {
      return std::ranges::count(invited_, service->name, &Invited::name) > 0;
    });
    wanted = bridge_gap(needs, agent, std::move(wanted));
  }
  record_.unserved = gap && !needs.relay_present && wanted.empty();

  invited_.remove_if([&](Invited& each) {
    const bool needless = each.unasked &&
                          std::ranges::count(wanted, each.name, &ServiceSettings::name) == 0 &&
                          each.call.update() == Outcall::State::ringing;
    if (needless) each.call.cancel();
    return needless;
  });
  const auto has_stand_in = [&](const ServiceSettings& service) {
    std::vector<const ServiceSettings*> others;
    for (const ServiceSettings& other : place_.settings.services) {
      if (other.name != service.name && !failed_.contains(other.name)) others.push_back(&other);
    }
    return !bridge_gap(planned_for_->second, planned_for_->first, std::move(others)).empty();
  };
  for (const ServiceSettings* service : wanted) {
    if (std::ranges::count(invited_, service->name, &Invited::name) > 0) continue;
    focus::DialOut call = call_to(*service, &record_, conference_);
    if (has_stand_in(*service)) call.ring_time = place_.settings.psap.ring_time;
    invited_.push_back({service->name, true, Outcall(place_, conference_, {std::move(call)})});
  }
}

void Assistance::cover(const Abilities& agent, mixer::LegId leg) {
  const bool new_agent = std::exchange(agents_leg_, leg) != leg;
  automatic_ = automatic_ || new_agent;
  const bool changed = std::exchange(planned_for_, {{agent, record_.needs}}) != planned_for_;
  if ((changed || new_agent) && automatic_ && !taken_over_) plan();
}

void Assistance::note_departure(mixer::LegId leg, focus::Departure how) {
  for (Invited& each : invited_) {
    if (each.call.leg() != leg) continue;
    each.cut_off = how == focus::Departure::failed || how == focus::Departure::busy;
  }
}

void Assistance::review() {
  bool replace = false;
  invited_.remove_if([&](Invited& each) {
    const Outcall::State state = each.call.update();
    if (state == Outcall::State::connected && std::ranges::count(record_.services, each.name) == 0)
      record_.services.push_back(each.name);
    if (state == Outcall::State::ringing || state == Outcall::State::connected) return false;
    if (each.cut_off) {
      record_.failure = state == Outcall::State::failed ? each.call.failure() : "the service was cut off";
      place_.note(conference_.name(), "service failed", each.name);
      failed_.insert(each.name);
    }
    // One that hung up, or was removed, has done its work.
    if (each.interprets) automatic_ = each.cut_off;
    replace = replace || (each.cut_off && each.interprets);
    return true;
  });
  if (replace && planned_for_ && !taken_over_) plan();
}

}  // namespace tercet::services
