#include "control/config/advice.hpp"

#include <fmt/core.h>

#include <set>

#include "control/config/item.hpp"
#include "control/config/values.hpp"
#include "control/typed/characters.hpp"

namespace tercet::config {
namespace {

using services::kEmergencyQueue;
using services::kRelayQueue;
using services::QueueSettings;

void advise_on_set_up(Config& config) {
  if (config.http && !config.http->is_loopback()) {
    const Item http{config, "http"};
    if (config.http_secrets.token.empty()) {
      http.warn("listen",
                "the API and the console are closed: off loopback they need http.token or --http-token-file");
    } else if (config.http_secrets.tls.certificate.empty()) {
      http.warn(
          "listen",
          "the token and callers' text cross the network in the clear: set http.certificate and http.key");
    }
  }
  if (!config.centre.relay.domain.empty() && config.centre.relay.emergency_routes.empty())
    Item{config, "relay"}.warn(
        "domain", "without relay.emergency_routes, interpreters cannot add the emergency service");
  if (config.store.state.empty() && !config.centre.agents.empty() &&
      config.store.recorded != store::Recorded::none)
    config.warn("without --state, no call is logged or recorded");
  if (!config.store.services.urls.empty() && config.store.services.key.empty())
    Item{config, "log_events"}.warn("services", "without log_events.key, log events go unsigned");
}

bool has_agent(const services::Settings& centre, std::string_view queue) {
  return std::ranges::any_of(centre.agents, [&](const services::AgentSettings& agent) {
    return agent.queues.empty() || std::ranges::count(agent.queues, queue) > 0;
  });
}

/// Whether its calls can get to an agent or a URI, by overflow if need be.
bool leads_to_somebody(const services::Settings& centre, const std::string& start) {
  std::set<std::string> seen{start};
  for (std::vector<std::string> next{start}; !next.empty();) {
    const std::string name = std::move(next.back());
    next.pop_back();
    if (name.find(':') != std::string::npos || has_agent(centre, name)) return true;
    if (const QueueSettings* queue = centre.queue(name))
      std::ranges::copy_if(queue->overflow, std::back_inserter(next),
                           [&](const std::string& target) { return seen.insert(target).second; });
  }
  return false;
}

/// With no agents at all, calls are meant to be taken by dialling in or from the console, unless the file
/// has a queue for them.
void advise_on_staffing(Config& config) {
  const services::Settings& centre = config.centre;
  const bool sos_is_answered = std::ranges::any_of(centre.queues, [](const QueueSettings& queue) {
    return std::ranges::count(queue.answers, "service:sos") > 0;
  });
  const bool emergency_gets_calls = !sos_is_answered && centre.relay.emergency_routes.empty();
  const bool relay_gets_calls =
      !centre.relay.domain.empty() || !centre.relay.numbers.empty() || !centre.relay.emergency_routes.empty();
  const auto complain = [&](const Item& item, const std::string& key, const std::string& name) {
    item.warn(key,
              fmt::format("no agent serves the queue {}, {}. Add it to an agent's queues", sip::quote(name),
                          leads_to_somebody(centre, name)
                              ? "so all its calls overflow"
                              : "and it has no overflow that leads to anybody, so its callers reach nobody"));
  };
  for (std::size_t i = 0; i < centre.queues.size(); ++i) {
    const std::string& name = centre.queues[i].name;
    if (name == kEmergencyQueue && emergency_gets_calls ? !has_agent(centre, name)
                                                        : !leads_to_somebody(centre, name))
      complain({config, "queues", i}, "name", name);
  }
  for (const auto& [name, gets_calls] :
       {std::pair(kEmergencyQueue, emergency_gets_calls), std::pair(kRelayQueue, relay_gets_calls)}) {
    if (gets_calls && !centre.agents.empty() && centre.queue(name) == nullptr && !has_agent(centre, name))
      complain({config, "agents"}, "queues", std::string(name));
  }
}

/// A queue that nothing leads to can still take transfers, so this goes by its name.
void advise_on_queue_names(Config& config) {
  const std::vector<QueueSettings>& queues = config.centre.queues;
  for (std::size_t i = 0; i < queues.size(); ++i) {
    const QueueSettings& queue = queues[i];
    const auto overflows_to_it = [&](const QueueSettings& each) {
      return std::ranges::count(each.overflow, queue.name) > 0;
    };
    const std::string look = typed::folded(queue.name);
    if (look == kEmergencyQueue || look == kRelayQueue || !queue.answers.empty() ||
        std::ranges::any_of(queues, overflows_to_it))
      continue;
    if (queue.emergency || look == "sos" || sip::to_number<std::uint64_t>(look) ||
        edit_distance(look, kEmergencyQueue) <= 3 || edit_distance(look, kRelayQueue) <= 1)
      Item{config, "queues", i}.warn(
          "name", sip::quote(queue.name) +
                      " answers no number, so only transfers reach it. Give it answers, or "
                      "name it \"emergency\" or \"relay\" if it is one of those");
  }
}

void advise_on_agent_codes(Config& config) {
  const services::Settings& centre = config.centre;
  const services::AgentCodeSettings& codes = centre.agent_codes;
  const Item table{config, "agent_codes"};
  std::map<std::string, std::string> keys;
  for (const auto& entry : std::to_array<std::pair<std::string, std::string>>(
           {{"log_on", codes.log_on}, {"pause", codes.pause}, {"log_off", codes.log_off}})) {
    const std::string& key = entry.first;
    const std::string& code = entry.second;
    if (code.empty()) continue;
    // A code may be the default, which has no line.
    const auto clash = [&](const Item& other, const std::string& other_key) {
      const auto both = [&](const std::string& with) {
        return fmt::format("{} is in {} too, and can mean only one thing. Change one of them",
                           sip::quote(code), with);
      };
      table.spelling(key).empty() ? other.warn(other_key, both("agent_codes." + key))
                                  : table.warn(key, both(other.table + "." + other_key));
    };
    if (const auto [first, is_new] = keys.emplace(code, key); !is_new) clash(table, first->second);
    for (std::size_t i = 0; i < centre.queues.size(); ++i) {
      if (std::ranges::count(centre.queues[i].answers, code) > 0) clash({config, "queues", i}, "answers");
    }
    for (std::size_t i = 0; i < centre.relay.numbers.size(); ++i) {
      if (centre.relay.numbers[i].number == code) clash({config, "relay.numbers", i}, "number");
    }
    if (sip::Uri{.scheme = "sip", .user = code}.is_service())
      table.warn(key, sip::quote(code) + " is an emergency number. Choose another code");
  }
}

void advise_on_signing(const Item& item, const services::Abilities& abilities) {
  const auto sign = std::ranges::find_if(abilities.languages, sdp::is_sign_language);
  if (sign != abilities.languages.end() && !abilities.media[rtp::Medium::video])
    item.warn("languages",
              sip::quote(*sign) + " is a sign language, which is of no use without video among the media");
}

void advise_on_languages(Config& config) {
  const services::Settings& centre = config.centre;
  for (std::size_t i = 0; i < centre.agents.size(); ++i)
    advise_on_signing({config, "agents", i}, centre.agents[i].abilities);
  for (std::size_t i = 0; i < centre.services.size(); ++i)
    advise_on_signing({config, "services", i}, centre.services[i].abilities);
  sdp::Tags written{"en"};
  for (const services::Phrases& phrases : centre.messages) written.push_back(phrases.language);
  if (!sdp::has_language(written, centre.psap.language))
    Item{config, "psap"}.warn("language", "none of [[messages]] is in " + sip::quote(centre.psap.language) +
                                              ", so the messages are in English");
}

}  // namespace

void advise(Config& config) {
  advise_on_staffing(config);
  advise_on_queue_names(config);
  advise_on_agent_codes(config);
  advise_on_languages(config);
  advise_on_set_up(config);
}

}  // namespace tercet::config
