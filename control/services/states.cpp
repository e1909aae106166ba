#include "control/services/states.hpp"

#include <nlohmann/json.hpp>

namespace tercet::services {
namespace {
constexpr std::array<std::string_view, 2> kEvents{"emergency-ElementState", "emergency-ServiceState"};
}

std::optional<States::Of> States::for_event(std::string_view event) {
  if (sip::same(event, kEvents[0])) return Of::element;
  return sip::same(event, kEvents[1]) ? std::optional(Of::service) : std::nullopt;
}

States::State States::get(Of what) const {
  if (closed_ || place_.focus.directory().draining()) return {"GoingDown", "The bridge is shutting down"};
  if (const std::optional<State>& word = declared_[static_cast<std::size_t>(what)]) return *word;
  if (place_.focus.directory().check_load(false))
    return {"Overloaded", "Ordinary calls are being turned away"};
  if (what == Of::element) return {trouble_.empty() ? "Normal" : "ServiceDisruption", trouble_};
  const std::vector<Agent>& agents = place_.desk.agents();
  if (!agents.empty() && std::ranges::count(agents, Presence::off, &Agent::standing) == std::ssize(agents))
    return {"Unstaffed", "No agent is logged on"};
  const auto overfull = [&](const QueueSettings& queue) {
    return queue.max_length && place_.desk.length(queue.name) >= std::max<std::size_t>(*queue.max_length, 1);
  };
  if (std::ranges::any_of(place_.settings.queues, overfull)) return {"Overloaded", "A queue is full"};
  return {"Normal", ""};
}

sip::Part States::document(Of what) const {
  const State state = get(what);
  const std::string& domain = place_.domain();
  nlohmann::json body{{"elementId", domain}, {"state", state.name}, {"reason", state.reason}};
  if (what == Of::service) {
    body = {{"service", {{"name", "Bridge"}, {"domain", domain}, {"serviceId", domain}}},
            {"serviceState", {{"state", state.name}, {"reason", state.reason}}}};
  }
  return sip::make_part(what == Of::element ? "application/EmergencyCallData.ElementState+json"
                                            : "application/EmergencyCallData.ServiceState+json",
                        body.dump());
}

std::optional<sip::Refusal> States::subscribe(const sip::Incoming& request,
                                              std::shared_ptr<sip::Dialog> dialog) {
  review();
  if (closed_ || subscribers_.size() >= kMaxSubscribers)
    return sip::busy(closed_ ? "shutting down"
                             : "there are " + std::to_string(kMaxSubscribers) + " subscribers already");
  sip::UserAgent& agent = place_.focus.services().agent;
  if (!dialog) dialog = std::make_shared<sip::Dialog>(sip::Dialog::answering(request, agent.tokens().text()));
  const sip::Qualified event(request.headers().get("Event"));
  const Of what = for_event(event.value).value_or(Of::element);
  subscribers_.emplace_back(
      what, sip::Notifier::start(agent, std::move(dialog),
                                 {.event = std::string(kEvents[static_cast<std::size_t>(what)]),
                                  .id = std::string(event.parameters.get("id")),
                                  .spacing = 200ms,
                                  .repeats = true,
                                  .body = [this, what](bool /*full*/) { return document(what); }},
                                 &request));
  review();
  return std::nullopt;
}

void States::declare(Of what, std::optional<State> state) {
  declared_[static_cast<std::size_t>(what)] = std::move(state);
  review();
}

void States::review() {
  std::erase_if(subscribers_, [](const auto& each) { return !each.second->active(); });
  const std::array<State, 2> before = std::exchange(told_, {get(Of::element), get(Of::service)});
  for (const auto& [what, notifier] : subscribers_) {
    if (before[static_cast<std::size_t>(what)] != told_[static_cast<std::size_t>(what)]) notifier->changed();
  }
  // Nothing tells us when the engine catches up.
  if (!subscribers_.empty() && !poll_.running()) poll_.start(1s, [this] { review(); });
}

void States::close() {
  closed_ = true;
  for (const auto& [what, notifier] : std::exchange(subscribers_, {})) notifier->terminate("noresource");
}

}  // namespace tercet::services
