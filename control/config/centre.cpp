#include "control/config/centre.hpp"

#include <fmt/format.h>

#include "control/config/item.hpp"
#include "control/config/language_tags.hpp"
#include "control/config/references.hpp"
#include "control/config/targets.hpp"
#include "control/config/values.hpp"
#include "control/phone/wav.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::config {
namespace {

using Kind = Setting::Kind;
using services::Phrase;

constexpr std::size_t kMaxPhraseBytes = 500;
constexpr int kLongestSoundSeconds = 120;

std::string to_name(const std::string& written) {
  std::string text = written == codecs::t140::clean_name(written) ? written : typed::plain(written);
  if (text.empty() || text != codecs::t140::clean_name(text) ||
      text.find_first_of(":/") != std::string::npos || text.find_first_not_of('.') == std::string::npos)
    expected("a name of at most 64 bytes, without : / [ or ]", written);
  return text;
}

focus::MediaSet to_media(Values values) {
  focus::MediaSet media{};
  for (const std::string& value : split_at_commas(values))
    media[static_cast<rtp::Medium>(to_choice(value, {"audio", "video", "text"}))] = true;
  if (values.empty()) throw UsageError("expected some of audio, video and text");
  return media;
}

std::vector<sip::Uri> to_servers(Config& config, Values values) {
  std::vector<sip::Uri> uris;
  for (const std::string& value : values) uris.push_back(to_server(config, value));
  return uris;
}

/// A name or a number is left for resolve_references().
std::string to_overflow(Config& config, const std::string& text) {
  const bool is_uri = text.find_first_of(":@") != std::string::npos && !typed::bare_number(text);
  return is_uri ? to_party(config, text).to_string() : text;
}

std::string to_host(const std::string& text) {
  return Address::from_host(typed::plain(text)) ? typed::folded(text) : to_domain(text);
}

std::string to_service_rule(Config& config, const std::string& text) {
  const std::string rule = typed::plain(text);
  if (rule.find_first_of(":@") != std::string::npos) return to_server(config, text).address();
  return rule.starts_with("*.") ? "*." + to_domain(rule.substr(2)) : to_host(rule);
}

services::Invoke to_invoke(const std::string& text) {
  return static_cast<services::Invoke>(to_choice(text, {"always", "voice-only"}));
}

std::shared_ptr<const mixer::Sound> to_sound(const std::string& path) {
  try {
    phone::WavReader reader(path, false);
    std::vector<std::int16_t> samples;
    while (!reader.finished()) {
      if (samples.size() > std::size_t{kLongestSoundSeconds} * codecs::kFullRate)
        throw UsageError(fmt::format("{} is longer than {} seconds", path, kLongestSoundSeconds));
      samples.resize(samples.size() + mixer::kMaxFrame);
      reader.read(std::span(samples).last(mixer::kMaxFrame));
    }
    return std::make_shared<mixer::Sound>(std::move(samples));
  } catch (const std::runtime_error& error) {
    throw UsageError(error.what());
  }
}

template <std::size_t index>
void set_phrase(Config& config, Values values) {
  const auto blank_in = [](std::string_view text) {
    const std::size_t open = std::min(text.find('{'), text.size());
    return text.substr(open, text.rfind('}') + 1 - open);
  };
  const std::string& text = values[0];
  const std::string_view blank = blank_in(services::kPhrases[index].english);
  if (text.empty() || text != codecs::t140::printable(text, kMaxPhraseBytes))
    throw UsageError(fmt::format("expected one line of at most {} bytes", kMaxPhraseBytes));
  if (!blank_in(text).empty() && !sip::same(blank_in(text), blank))
    throw UsageError(blank.empty() ? "nothing in braces is filled in here"
                                   : fmt::format("only {} is filled in here, once", blank));
  config.centre.messages.back().texts[index] = text;
}

template <std::size_t... index>
void add_phrase_settings(std::vector<Setting>& all, std::index_sequence<index...> /*each*/) {
  static const std::array<std::string, sizeof...(index)> keys{
      ("messages." + std::string(services::kPhrases[index].key))...};
  (all.push_back({.key = keys[index], .kind = Kind::item, .apply = set_phrase<index>}), ...);
}

// clang-format off
constexpr auto kCentreSettings = std::to_array<Setting>({
  {.key = "agents.name", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.agents.back().name = to_name(v[0]); }},
  {.key = "agents.uri", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.agents.back().uri = to_party(c, v[0]); }},
  {.key = "agents.media", .kind = Kind::item_list, .apply = [](Config& c, Values v) { c.centre.agents.back().abilities.media = to_media(v); }},
  {.key = "agents.languages", .kind = Kind::item_list, .apply = [](Config& c, Values v) { c.centre.agents.back().abilities.languages = to_languages(c, v); }},
  {.key = "agents.queues", .kind = Kind::item_list, .apply = [](Config& c, Values v) {
     if (v.empty()) throw UsageError("name at least one queue, or leave the key out for all");
     c.centre.agents.back().queues.assign(v.begin(), v.end());
   }},
  {.key = "agents.tty", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.agents.back().tty = to_bool(v[0]); }},
  {.key = "agents.logged_on", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.agents.back().logged_on = to_bool(v[0]); }},

  {.key = "services.name", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.services.back().name = to_name(v[0]); }},
  {.key = "services.kind", .kind = Kind::item, .apply = [](Config& c, Values v) {
     c.centre.services.back().kind = static_cast<services::ServiceSettings::Kind>(to_choice(v[0], {"relay", "translation", "expert"}));
   }},
  {.key = "services.uri", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.services.back().uri = to_party(c, v[0]); }},
  {.key = "services.media", .kind = Kind::item_list, .apply = [](Config& c, Values v) { c.centre.services.back().abilities.media = to_media(v); }},
  {.key = "services.languages", .kind = Kind::item_list, .apply = [](Config& c, Values v) { c.centre.services.back().abilities.languages = to_languages(c, v); }},

  {.key = "queues.name", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.queues.back().name = to_name(v[0]); }},
  {.key = "queues.answers", .kind = Kind::item_list, .apply = [](Config& c, Values v) { for (const std::string& each : v) c.centre.queues.back().answers.push_back(to_dialled(c, each)); }},
  {.key = "queues.emergency", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.queues.back().emergency = to_bool(v[0]); }},
  {.key = "queues.max_length", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.queues.back().max_length = to_large_count(c, v[0], 0, 100000); }},
  {.key = "queues.max_wait_seconds", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.queues.back().max_wait = to_seconds(v[0], 0.1); }},
  {.key = "queues.overflow", .kind = Kind::item_list, .apply = [](Config& c, Values v) {
     for (const std::string& target : v) c.centre.queues.back().overflow.push_back(to_overflow(c, target));
   }},

  {.key = "messages.language", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.messages.back().language = to_language(c, v[0]); }},
  {.key = "messages.waiting_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().waiting_sound = to_sound(v[0]); }},
  {.key = "messages.interpreter_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().interpreter_sound = to_sound(v[0]); }},
  {.key = "messages.greeting_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().greeting_sound = to_sound(v[0]); }},
  {.key = "messages.first_question_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().first_question_sound = to_sound(v[0]); }},
  {.key = "messages.abandoned_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().abandoned_sound = to_sound(v[0]); }},
  {.key = "messages.hold_sound", .kind = Kind::item_path, .apply = [](Config& c, Values v) { c.centre.messages.back().hold_sound = to_sound(v[0]); }},

  {.key = "psap.language", .apply = [](Config& c, Values v) { c.centre.psap.language = to_language(c, v[0]); }},
  {.key = "psap.ring_seconds", .apply = [](Config& c, Values v) { c.centre.psap.ring_time = to_seconds(v[0], 1); }},
  {.key = "psap.rest_seconds", .apply = [](Config& c, Values v) { c.centre.psap.rest = to_seconds(v[0], 0.1); }},
  {.key = "psap.reminder_seconds", .apply = [](Config& c, Values v) { c.centre.psap.reminder = to_seconds(v[0], 5); }},
  {.key = "psap.end_with_caller", .apply = [](Config& c, Values v) { c.centre.psap.end_with_caller = to_bool(v[0]); }},
  {.key = "psap.greeting", .apply = [](Config& c, Values v) { c.centre.psap.greeting = to_bool(v[0]); }},
  {.key = "psap.first_question", .apply = [](Config& c, Values v) { c.centre.psap.first_question = to_bool(v[0]); }},
  {.key = "psap.ring_abandoned", .apply = [](Config& c, Values v) { c.centre.psap.ring_abandoned = to_bool(v[0]); }},
  {.key = "psap.callback_from", .apply = [](Config& c, Values v) { c.centre.psap.callback_from = to_party(c, v[0]); }},
  {.key = "psap.caller_services", .kind = Kind::list, .apply = [](Config& c, Values v) {
     for (const std::string& rule : v) c.centre.psap.caller_services.push_back(to_service_rule(c, rule));
   }},

  {.key = "relay.domain", .apply = [](Config& c, Values v) { c.centre.relay.domain = to_host(v[0]); }},
  {.key = "relay.gateways", .kind = Kind::list, .apply = [](Config& c, Values v) { c.centre.relay.gateways = to_servers(c, v); }},
  {.key = "relay.contact", .apply = [](Config& c, Values v) { c.centre.relay.contact = to_party(c, v[0]); }},
  {.key = "relay.order", .apply = [](Config& c, Values v) { c.centre.relay.parallel = to_choice(v[0], {"series", "parallel"}) == 1; }},
  {.key = "relay.invoke", .apply = [](Config& c, Values v) { c.centre.relay.invoke = to_invoke(v[0]); }},
  {.key = "relay.emergency_routes", .kind = Kind::list, .apply = [](Config& c, Values v) { c.centre.relay.emergency_routes = to_servers(c, v); }},
  {.key = "relay.numbers.number", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.relay.numbers.back().number = to_dialled(c, v[0]); }},
  {.key = "relay.numbers.uri", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.relay.numbers.back().uri = to_party(c, v[0]); }},
  {.key = "relay.numbers.invoke", .kind = Kind::item, .apply = [](Config& c, Values v) { c.centre.relay.numbers.back().invoke = to_invoke(v[0]); }},
  {.key = "relay.numbers.languages", .kind = Kind::item_list, .apply = [](Config& c, Values v) { c.centre.relay.numbers.back().languages = to_languages(c, v); }},

  {.key = "agent_codes.log_on", .apply = [](Config& c, Values v) { c.centre.agent_codes.log_on = v[0].empty() ? "" : to_dialled(c, v[0]); }},
  {.key = "agent_codes.pause", .apply = [](Config& c, Values v) { c.centre.agent_codes.pause = v[0].empty() ? "" : to_dialled(c, v[0]); }},
  {.key = "agent_codes.log_off", .apply = [](Config& c, Values v) { c.centre.agent_codes.log_off = v[0].empty() ? "" : to_dialled(c, v[0]); }},
  {.key = "test_calls.seconds", .apply = [](Config& c, Values v) { c.centre.test_calls.length = to_seconds(v[0], 1); }},
  {.key = "test_calls.per_caller", .apply = [](Config& c, Values v) { c.centre.test_calls.per_caller = to_large_count(c, v[0], 0, 10000); }},
  {.key = "test_calls.in_all", .apply = [](Config& c, Values v) { c.centre.test_calls.in_all = to_large_count(c, v[0], 0, 10000); }},
  {.key = "test_calls.loopback_packets", .apply = [](Config& c, Values v) { c.centre.test_calls.loopback_packets = to_large_count(c, v[0], 0, 1000000); }},
});
// clang-format on

void insist_callable(const Item& item, const sip::Uri& uri, const std::string& key) {
  item.insist(!uri.scheme.empty(), key, "this is missing. Write it like " + key + " = \"sip:name@host\"");
  item.insist(uri.is_sip() || item.config.focus.agent.outbound_proxy, key,
              "only sip and sips URIs can be called without dial_out.proxy");
}

/// Values that must differ. A second that is spelt like the first is a mistake. One that only comes to the
/// same gets a warning, and the first counts.
class Distinct {
 public:
  void add(const Item& item, const std::string& key, const std::string& spelling, const std::string& value,
           const std::string& complaint) {
    const auto [first, is_new] = spellings_.emplace(value, spelling);
    if (is_new) return;
    item.insist(first->second != spelling, key, complaint);
    item.warn(key, complaint);
  }

 private:
  std::map<std::string, std::string> spellings_;
};

/// Calls `check` for each item, and checks that each has an identifying key.
template <class T, class Check>
void check_items(Config& config, const std::string& table, const std::vector<T>& items,
                 const std::string& key, std::string T::* member, Check check) {
  for (std::size_t index = 0; index < items.size(); ++index) {
    const Item item{config, table, index};
    check(item, items[index]);
    item.insist(!(items[index].*member).empty(), key, "this is missing");
  }
}

std::string used_twice(const std::string& value) {
  return sip::quote(value) + " is used twice. Give each its own";
}

template <class T, class Check>
void check_named_items(Config& config, const std::string& table, const std::vector<T>& items, Check check) {
  std::set<std::string> names;
  check_items(config, table, items, "name", &T::name, [&](const Item& item, const T& each) {
    check(item, each);
    item.insist(names.insert(each.name).second, "name", used_twice(each.name));
  });
}

/// One without a name is known by the user in their URI, or else by all of it.
void name_agents(Config& config) {
  std::vector<services::AgentSettings>& agents = config.centre.agents;
  Distinct addresses;
  for (std::size_t index = 0; index < agents.size(); ++index) {
    services::AgentSettings& agent = agents[index];
    if (!agent.name.empty() || agent.uri.scheme.empty()) continue;
    const auto is_taken = [&](const std::string& name) {
      return std::ranges::count(agents, name, &services::AgentSettings::name) > 0;
    };
    const auto namesakes = std::ranges::count(
        agents, agent.uri.user, [](const services::AgentSettings& each) { return each.uri.user; });
    const std::string user = codecs::t140::clean_name(agent.uri.user);
    const std::string name = namesakes == 1 && !user.empty() && !is_taken(user)
                                 ? user
                                 : codecs::t140::clean_name(agent.uri.address());
    const Item item{config, "agents", index};
    addresses.add(item, "name", item.spelling("uri"), name, used_twice(name));
    agent.name = is_taken(name) ? codecs::t140::clean_name(fmt::format("{} {}", index + 1, name)) : name;
  }
}

}  // namespace

std::span<const Setting> centre_settings() {
  static const std::vector<Setting> all = [] {
    std::vector<Setting> list(kCentreSettings.begin(), kCentreSettings.end());
    add_phrase_settings(list, std::make_index_sequence<services::kPhrases.size()>());
    return list;
  }();
  return all;
}

bool begin_centre_item(std::string_view key, Config& config) {
  const auto begin = [&](std::string_view table, auto& items) {
    return key == table && (items.emplace_back(), true);
  };
  services::Settings& centre = config.centre;
  return begin("agents", centre.agents) || begin("services", centre.services) ||
         begin("queues", centre.queues) || begin("messages", centre.messages) ||
         begin("relay.numbers", centre.relay.numbers);
}

void complete_centre(Config& config) {
  using namespace services;
  Settings& centre = config.centre;
  resolve_references(config);
  for (AgentSettings& agent : centre.agents) {
    agent.tty = agent.tty || focus::names_tty(agent.uri);
    if (agent.tty) agent.abilities.media = {{true, false, true}};
  }
  name_agents(config);
  check_named_items(config, "agents", centre.agents, [](const Item& item, const AgentSettings& agent) {
    insist_callable(item, agent.uri, "uri");
  });
  check_named_items(
      config, "services", centre.services,
      [](const Item& item, const ServiceSettings& service) { insist_callable(item, service.uri, "uri"); });
  Distinct answered;
  check_named_items(config, "queues", centre.queues, [&](const Item& item, const QueueSettings& queue) {
    for (std::size_t nth = 0; const std::string& name : queue.answers)
      answered.add(item, "answers", item.spelling("answers", nth++), name,
                   "another queue answers " + sip::quote(name) + " too");
    for (const std::string& target : queue.overflow) {
      if (const std::optional<sip::Uri> uri = sip::Uri::parse(target))
        insist_callable(item, *uri, "overflow");
    }
  });
  Distinct languages;
  check_items(config, "messages", centre.messages, "language", &Phrases::language,
              [&](const Item& item, const Phrases& phrases) {
                languages.add(item, "language", item.spelling("language"), phrases.language,
                              used_twice(phrases.language));
              });

  const RelaySettings& relay = centre.relay;
  check_items(config, "relay.numbers", relay.numbers, "number", &RelayNumber::number,
              [&](const Item& item, const RelayNumber& number) {
                item.insist(number.uri || !relay.gateways.empty(), "uri",
                            "give the number a uri, or set relay.gateways");
                if (number.uri) insist_callable(item, *number.uri, "uri");
                answered.add(
                    item, "number", item.spelling("number"), number.number,
                    sip::quote(number.number) + " is used twice: here, and in a queue or an earlier number");
                if (!sip::Uri{.scheme = "sip", .user = number.number}.is_service()) return;
                const std::string complaint = "that is an emergency number, which no subscriber can have";
                item.insist(!item.spelling("number").ends_with(number.number), "number", complaint);
                item.warn("number", complaint);
              });
  const Item table{config, "relay"};
  table.insist(relay.domain.empty() || !relay.gateways.empty(), "domain",
               "numbers need somewhere to go. Add gateways = [\"sip:gateway.example.org\"]");
  for (const sip::Uri& gateway : relay.gateways)
    table.insist(gateway.is_sip(), "gateways", "expected sip or sips URIs");
  for (const sip::Uri& route : relay.emergency_routes)
    table.insist(route.is_sip(), "emergency_routes", "expected sip or sips URIs");
}

}  // namespace tercet::config
