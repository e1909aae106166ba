// What a transfer from a phone's own key means to the centre.
#include "control/services/centre.hpp"

namespace tercet::services {

bool Centre::is_staff(const focus::Requester& who) const {
  // Without agents, whoever joins a call takes it.
  return place_.desk.agents().empty() ? who.authorised() : place_.agent_who_is(who) != nullptr;
}

std::pair<const Agent*, const ServiceSettings*> Centre::staff_at(const sip::Uri& target) const {
  if (target.parameters.has("serviceurn")) return {};
  if (const Agent* agent = place_.agent_at(target)) return {agent, nullptr};
  const focus::HomeDomain& home = place_.focus.services().home;
  const std::string account = home.account_at(target);
  const bool by_name =
      account.empty() && home.answers_for(target) && place_.focus.directory().find(target.user) == nullptr;
  const auto names = [&](const std::string& name, const sip::Uri& uri) {
    return by_name && (sip::same(name, target.user) || uri.user == target.user);
  };
  for (const Agent& agent : place_.desk.agents()) {
    if (names(agent.settings.name, agent.settings.uri)) return {&agent, nullptr};
  }
  for (const ServiceSettings& service : place_.settings.services) {
    if (service.uri.address() == target.address() || names(service.name, service.uri) ||
        (!account.empty() && account == home.account_at(service.uri)))
      return {nullptr, &service};
  }
  return {};
}

focus::Procedures::Lead Centre::lead_of(const sip::Uri& target) const {
  if (meaning_here(target, place_)) return Lead::centre;
  const auto [agent, service] = staff_at(target);
  return agent != nullptr || service != nullptr ? Lead::staff : Lead::elsewhere;
}

std::optional<sip::Refusal> Centre::address(focus::Conference& conference, focus::DialOut& call) {
  const auto [agent, service] = staff_at(call.target);
  const sip::Uri& uri = agent != nullptr ? agent->settings.uri : service->uri;
  if (const std::string obstacle = place_.focus.services().home.obstacle_to(uri); !obstacle.empty())
    return sip::Refusal{480, obstacle};
  const Case* served = case_of(conference.room());
  if (served == nullptr || !call.profile.helps) {
    // It is called like anybody else, by the address that was given if that is its own.
    if (!uri.same_party(call.target)) call.target = uri;
    call.configured = true;
    return std::nullopt;
  }
  abandoned_.release([wanted = agent](const Agent& each) { return &each == wanted; });
  focus::DialOut fit = agent != nullptr ? call_to(*agent, served->record(), conference)
                                        : call_to(*service, &served->record(), conference);
  fit.profile.referred_by = call.profile.referred_by;
  fit.profile.added_by = call.profile.added_by;
  fit.headers.append(call.headers);
  call = std::move(fit);
  return std::nullopt;
}

std::optional<sip::Refusal> Centre::take_over(focus::Conference& conference, const sip::Uri& target) {
  const Meaning meaning = meaning_here(target, place_).value_or(Meaning());
  Case* served = case_of(conference.room());
  if (served == nullptr) return sip::Refusal{403, "only a call that came through a queue can go to one"};
  if (served->caller() == nullptr) return sip::Refusal{481, "the caller has left"};
  if (meaning.kind == Meaning::Kind::relay) {
    auto* relayed = dynamic_cast<RelayCase*>(served);
    if (relayed == nullptr)
      return sip::Refusal{403, "only a relayed call can be given the emergency service"};
    try {
      relayed->add_emergency_service(meaning.relay.number, std::nullopt);
    } catch (const Declined& declined) {
      return sip::Refusal{486, declined.what()};
    }
    stir(conference.room());
    return std::nullopt;
  }
  const QueueSettings& queue = *place_.settings.queue(meaning.queue);
  if (queue.overflow.empty() && !place_.desk.staffed(queue.name, Presence::paused))
    return sip::Refusal{480, "nobody is logged on to that queue"};
  if (queue.overflow.empty() && !conference.urgent() && !meaning.emergency &&
      place_.desk.full(queue, place_.now()))
    return sip::Refusal{486, "the queue is full"};
  if (meaning.emergency) {
    conference.emergency = true;
    conference.context().mint_identifiers(place_.focus.services().agent.tokens(), place_.domain());
  }
  place_.note(conference.name(), "transfer", queue.name);
  served->requeue(queue.name);
  conference.changed();
  return std::nullopt;
}

/// Many phones hang up after a transfer without waiting to hear how it went.
void Centre::on_refused(const sip::Incoming& request, const sip::Refusal& refusal) {
  if (request.method() == "INVITE") note_refused_call(refusal);
  if (request.method() != "REFER") return;
  const focus::Participant* party = place_.focus.directory().find(
      focus::DialogName{std::string(request.call_id()), request.to_tag, std::string(request.from.tag())});
  Case* served = party != nullptr ? case_of(party->conference().room()) : nullptr;
  if (served == nullptr || std::ranges::count(served->counterparts(), party) == 0) return;
  served->note_failed_transfer();
  place_.note(party->conference().name(), "transfer refused", refusal.cause);
}

}  // namespace tercet::services
