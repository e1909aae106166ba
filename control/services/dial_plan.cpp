#include "control/services/dial_plan.hpp"

namespace tercet::services {
namespace {

using Kind = Meaning::Kind;

constexpr std::string_view kSos = "service:sos";
constexpr std::size_t kLongestNumber = 32;

/// Whether a URN is that one or a child of it.
bool within(std::string_view name, std::string_view parent) {
  return name == parent ||
         (parent.starts_with("service:") && name.starts_with(parent) && name[parent.size()] == '.');
}

/// The queue that answers this name most exactly.
const QueueSettings* queue_for(std::string_view name, const Settings& settings) {
  const QueueSettings* best = nullptr;
  std::size_t longest = 0;
  for (const QueueSettings& queue : settings.queues) {
    for (const std::string& answer : queue.answers) {
      if (!within(name, answer) || answer.size() <= longest) continue;
      best = &queue;
      longest = answer.size();
    }
  }
  return best;
}

std::optional<Meaning> relayed(const sip::Uri& dialled, const std::string& name, const RelaySettings& relay) {
  const auto known = std::ranges::find(relay.numbers, name, &RelayNumber::number);
  const bool is_number =
      name.size() <= kLongestNumber && name.find_first_of("0123456789") != std::string::npos &&
      name.find_first_not_of("0123456789", name.starts_with('+') ? 1 : 0) == std::string::npos;
  if (known == relay.numbers.end() &&
      !(is_number && !relay.domain.empty() && sip::same(dialled.host, relay.domain)))
    return std::nullopt;
  Meaning meaning{.kind = Kind::relay,
                  .queue = std::string(kRelayQueue),
                  .relay = {name, relay.gateways, relay.parallel, relay.invoke}};
  for (sip::Uri& route : meaning.relay.routes) route.user = name;
  if (known == relay.numbers.end()) return meaning;
  if (known->uri) meaning.relay.routes = {*known->uri};
  meaning.relay.invoke = known->invoke;
  meaning.languages = known->languages;
  return meaning;
}

std::optional<Meaning> for_staff(const std::string& name, const Settings& settings) {
  const RelaySettings& relay = settings.relay;
  if (name.empty()) return std::nullopt;
  if (!relay.emergency_routes.empty() && name == (relay.contact ? relay.contact->dialled() : kRelayContact))
    return Meaning{.kind = Kind::queue, .queue = std::string(kRelayQueue)};
  const AgentCodeSettings& codes = settings.agent_codes;
  for (const auto& [code, presence] :
       {std::pair(codes.log_on, Presence::on), std::pair(codes.pause, Presence::paused),
        std::pair(codes.log_off, Presence::off)}) {
    if (name == code && !settings.agents.empty())
      return Meaning{.kind = Kind::agent_code, .presence = presence};
  }
  return std::nullopt;
}

}  // namespace

std::optional<Meaning> meaning_of(const sip::Uri& dialled, const Settings& settings) {
  std::string name = dialled.dialled();
  const bool is_urn = dialled.scheme == "urn";
  if (!is_urn && (name.starts_with("service:") || !(dialled.is_sip() || dialled.scheme == "tel")))
    return std::nullopt;
  if (is_urn && name.starts_with("service:test:")) name[std::string_view("service:test").size()] = '.';
  if (is_urn && within(name, "service:test"))
    return Meaning{within(name, "service:test.sos") ? Kind::test : Kind::unknown_test};
  if (dialled.is_sip() && name == "echo") return Meaning{Kind::echo};

  const QueueSettings* queue = queue_for(name, settings);
  if (queue == nullptr && dialled.is_service()) queue = queue_for(kSos, settings);
  if (queue != nullptr) return Meaning{Kind::queue, dialled.is_service() || queue->emergency, queue->name};
  if (!dialled.is_service()) {
    const std::optional<Meaning> own = for_staff(name, settings);
    return own ? own : relayed(dialled, name, settings.relay);
  }
  if (settings.relay.emergency_routes.empty())
    return Meaning{Kind::queue, true, std::string(kEmergencyQueue)};
  return Meaning{Kind::relay, true, std::string(kRelayQueue), {"urn:" + (is_urn ? name : std::string(kSos))}};
}

std::optional<Meaning> meaning_here(const sip::Uri& target, const Workplace& place) {
  const focus::Services& services = place.focus.services();
  const bool ours = target.is_sip() ? services.home.contains(target) && !target.parameters.has("serviceurn")
                                    : !services.settings.agent.outbound_proxy;
  const std::optional<Meaning> meaning = ours ? meaning_of(target, place.settings) : std::nullopt;
  return meaning && (meaning->kind == Kind::queue || meaning->emergency) ? meaning : std::nullopt;
}

}  // namespace tercet::services
