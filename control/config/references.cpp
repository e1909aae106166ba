#include "control/config/references.hpp"

#include <fmt/core.h>

#include "control/config/item.hpp"
#include "control/config/targets.hpp"
#include "control/config/values.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::config {
namespace {

using services::QueueSettings;

constexpr std::array kUsualQueues{services::kEmergencyQueue, services::kRelayQueue};

/// With another port than ours, it is a phone on a machine of that name.
bool is_at_our_domain(const Config& config, const sip::Uri& uri) {
  const auto has_port = [&](const Address& own) { return own.port() == uri.port; };
  return uri.is_sip() && uri.host == config.focus.domain &&
         (uri.port == 0 || std::ranges::any_of(config.network.listen, has_port) ||
          std::ranges::any_of(config.network.listen_tls, has_port));
}

/// A number is an account's user if there is one, and otherwise goes to the proxy.
void resolve_callee(const Item& item, const std::string& key, sip::Uri& uri) {
  const focus::FocusSettings& focus = item.config.focus;
  const bool was_number = lacks_host(uri);
  if (was_number || uri.host == focus.domain + ".") uri.host = focus.domain;
  if (!is_at_our_domain(item.config, uri) ||
      std::ranges::count(focus.access.accounts, uri.user, &focus::Account::user) > 0)
    return;
  if (was_number && focus.agent.outbound_proxy) {
    if (uri.user.starts_with('+')) {
      uri = {.scheme = "tel", .user = uri.user};
    } else {
      item.warn(key,
                fmt::format("the number {} is called as {}, by way of dial_out.proxy. Write the URI in full",
                            uri.user, uri.address()));
    }
    return;
  }
  // A relay's subscribers are usually at the proxy.
  if (focus.agent.outbound_proxy && item.table == "relay.numbers") return;
  const std::string alike = typed::known_name(uri.user, focus.access.accounts, &focus::Account::user);
  item.warn(key,
            fmt::format(
                "{}{} is at sip.domain, but [[access.accounts]] has no user {}, so {}. {}",
                was_number ? "a number names no host. " : "", uri.address(), sip::quote(uri.user),
                focus.agent.outbound_proxy ? "it is left to dial_out.proxy" : "no phone can register for it",
                alike != uri.user ? "Did you mean " + sip::quote(alike) + "?"
                : was_number ? "Add the account or, for an outside number, set dial_out.proxy or name a host"
                             : "Add the account, or give the phone's own address"));
}

void resolve_own_number(const Item& table, const std::string& key, std::optional<sip::Uri>& uri) {
  if (!uri || !lacks_host(*uri)) return;
  uri->host = table.config.focus.domain;
  if (Item{table.config, "sip"}.spelling("domain").empty())
    table.warn(key, fmt::format("the number {} is read as {}. Set sip.domain, or write the URI in full",
                                uri->user, uri->address()));
}

void resolve_parties(Config& config) {
  services::Settings& centre = config.centre;
  std::map<std::string, std::string> agent_at;
  for (std::size_t i = 0; i < centre.agents.size(); ++i) {
    const Item item{config, "agents", i};
    resolve_callee(item, "uri", centre.agents[i].uri);
    const auto [first, is_new] = agent_at.emplace(centre.agents[i].uri.to_string(), centre.agents[i].name);
    if (!is_new && first->second != centre.agents[i].name)
      item.warn("uri", sip::quote(first->second) + " has the same uri, so one phone is rung for both");
  }
  for (std::size_t i = 0; i < centre.services.size(); ++i)
    resolve_callee({config, "services", i}, "uri", centre.services[i].uri);
  for (std::size_t i = 0; i < centre.relay.numbers.size(); ++i) {
    if (auto& uri = centre.relay.numbers[i].uri) resolve_callee({config, "relay.numbers", i}, "uri", *uri);
  }
  resolve_own_number({config, "psap"}, "callback_from", centre.psap.callback_from);
  resolve_own_number({config, "relay"}, "contact", centre.relay.contact);
  for (sip::Uri& moderator : config.focus.access.moderators) {
    if (!lacks_host(moderator)) continue;
    moderator.host = config.focus.domain;
    Item{config, "access"}.warn(
        "moderators", fmt::format("the number {} is read as {}. Write the URI in full", moderator.user,
                                  moderator.address()));
  }
}

/// `Emergency` is the queue `emergency`, unless the file has both.
void settle_queue_names(Config& config) {
  std::vector<QueueSettings>& queues = config.centre.queues;
  std::map<std::string, std::string> by_look;
  for (const std::string_view name : kUsualQueues) by_look.emplace(name, name);
  for (std::size_t i = 0; i < queues.size(); ++i) {
    const std::string& first = by_look.emplace(typed::folded(queues[i].name), queues[i].name).first->second;
    if (first == queues[i].name) continue;
    if (config.centre.queue(first) == nullptr) {
      queues[i].name = first;
    } else {
      Item{config, "queues", i}.warn("name",
                                     fmt::format("{} is a second queue beside {}. Join them, or rename one",
                                                 sip::quote(queues[i].name), sip::quote(first)));
    }
  }
}

std::string queue_meant(const Item& item, const std::string& key, const std::string& written,
                        const std::vector<std::string>& names) {
  std::string name = typed::known_name(written, names);
  if (std::ranges::count(names, name) > 0) return name;
  const std::string look = typed::folded(name.substr(0, 64));
  for (const services::AgentSettings& agent : item.config.centre.agents) {
    item.insist(key != "overflow" || typed::folded(agent.name) != look, key,
                fmt::format("{} is an agent, not a queue. Write {}", sip::quote(name),
                            sip::quote(agent.uri.to_string())));
  }
  const std::string& closest = *std::ranges::min_element(
      names, {}, [&](const std::string& each) { return edit_distance(each, look); });
  throw UsageError(item.config.where(item.table, item.index, key) +
                   fmt::format("there is no queue named {}. {}", sip::quote(name),
                               edit_distance(closest, look) <= closest.size() / 2
                                   ? "Did you mean " + sip::quote(closest) + "?"
                                   : "Add it under [[queues]]"));
}

std::string overflow_meant(const Item& item, const std::string& written,
                           const std::vector<std::string>& names) {
  const std::optional<std::string> number = typed::bare_number(written);
  if (written.find_first_of(":@") != std::string::npos && !number) return written;
  if (!number || std::ranges::count(names, typed::known_name(written, names)) > 0)
    return queue_meant(item, "overflow", written, names);
  for (const QueueSettings& queue : item.config.centre.queues) {
    if (std::ranges::count(queue.answers, *number) > 0) return queue.name;
  }
  sip::Uri uri = typed::uri_of_number(*number, "");
  resolve_callee(item, "overflow", uri);
  return uri.to_string();
}

void resolve_overflow(const Item& item, QueueSettings& queue, const std::vector<std::string>& names) {
  for (std::size_t nth = 0; const std::string& written : std::exchange(queue.overflow, {})) {
    item.insist(item.spelling("overflow", nth++) != item.spelling("name"), "overflow",
                "a queue cannot overflow to itself");
    const std::string target = overflow_meant(item, written, names);
    if (target == queue.name) {
      item.warn("overflow", sip::quote(written) + " is this queue itself, so it is left out");
    } else {
      queue.overflow.push_back(target);
    }
  }
}

}  // namespace

void resolve_references(Config& config) {
  services::Settings& centre = config.centre;
  resolve_parties(config);
  settle_queue_names(config);
  std::vector<std::string> names(kUsualQueues.begin(), kUsualQueues.end());
  for (const QueueSettings& queue : centre.queues) names.push_back(queue.name);
  for (std::size_t i = 0; i < centre.agents.size(); ++i) {
    for (std::string& name : centre.agents[i].queues)
      name = queue_meant({config, "agents", i}, "queues", name, names);
  }
  for (std::size_t i = 0; i < centre.queues.size(); ++i)
    resolve_overflow({config, "queues", i}, centre.queues[i], names);
}

}  // namespace tercet::config
