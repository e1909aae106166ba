// What the operator decides about agents, queues, services and relaying. All of it can change while calls go
// on.
#pragma once

#include "control/focus/controls.hpp"
#include "control/sdp/languages.hpp"
#include "control/services/prompts/phrases.hpp"
#include "control/sip/fields.hpp"
#include "rtp/time.hpp"

namespace tercet::services {

using focus::MediaSet;

/// These two queues always exist.
inline constexpr std::string_view kEmergencyQueue = "emergency";
inline constexpr std::string_view kRelayQueue = "relay";
/// The user who leads to the relay's queue, unless `relay.contact` names another.
inline constexpr std::string_view kRelayContact = "relay-interpreter";

struct Abilities {
  MediaSet media = focus::kAllMedia;
  sdp::Tags languages;  ///< If empty, any but a sign language.
  bool operator==(const Abilities&) const = default;
};

struct AgentSettings {
  std::string name;
  sip::Uri uri;
  Abilities abilities;
  std::vector<std::string> queues;  ///< Most important first. If empty, all alike.
  bool tty = false;
  bool logged_on = true;  ///< To begin with.
};

struct ServiceSettings {
  enum class Kind : std::uint8_t { relay, translation, expert };

  std::string name;
  Kind kind = Kind::relay;
  sip::Uri uri;
  Abilities abilities;
};

struct QueueSettings {
  std::string name;
  std::vector<std::string> answers;  ///< As sip::Uri::dialled() gives them.
  bool emergency = false;            ///< Its calls are, whatever was dialled.
  std::optional<std::size_t> max_length;
  std::optional<Duration> max_wait;
  std::vector<std::string> overflow;  ///< Names of queues, and URIs.
};

struct PsapSettings {
  std::string language = "en";  ///< Of messages, to a caller whose own has none.
  Duration ring_time = 15s;
  Duration rest = 5s;  ///< Before somebody who did not answer is called again.
  Duration reminder = 30s;
  bool end_with_caller = true;
  bool greeting = true;
  bool first_question = true;
  bool ring_abandoned = true;
  std::optional<sip::Uri> callback_from;
  std::vector<std::string> caller_services;  ///< URIs, hosts and `*.DOMAIN`.
};

enum class Invoke : std::uint8_t { always, voice_only };

struct RelayNumber {
  std::string number;
  std::optional<sip::Uri> uri;
  Invoke invoke = Invoke::always;
  sdp::Tags languages;
};

struct RelaySettings {
  std::string domain;
  std::vector<sip::Uri> gateways;  ///< The number becomes the user part.
  bool parallel = false;
  Invoke invoke = Invoke::always;
  std::vector<RelayNumber> numbers;
  std::vector<sip::Uri> emergency_routes;
  std::optional<sip::Uri> contact;  ///< Where a PSAP can reach an interpreter later.
};

/// What an agent dials. One that is empty is not in use.
struct AgentCodeSettings {
  std::string log_on = "*11";
  std::string pause = "*12";
  std::string log_off = "*10";
};

struct TestCallSettings {
  Duration length = 30s;
  std::size_t per_caller = 5;  ///< A minute, like the next.
  std::size_t in_all = 30;
  std::size_t loopback_packets = 3;
};

struct Settings {
  /// Never null for the two that always exist.
  [[nodiscard]] const QueueSettings* queue(std::string_view name) const {
    const auto found = std::ranges::find(queues, name, &QueueSettings::name);
    return found != queues.end() ? &*found : nullptr;
  }
  [[nodiscard]] const ServiceSettings* service(std::string_view name) const {
    const auto found = std::ranges::find(services, name, &ServiceSettings::name);
    return found != services.end() ? &*found : nullptr;
  }

  std::vector<AgentSettings> agents;
  std::vector<ServiceSettings> services;
  std::vector<QueueSettings> queues;
  std::vector<Phrases> messages;
  PsapSettings psap;
  RelaySettings relay;
  TestCallSettings test_calls;
  AgentCodeSettings agent_codes;
};

}  // namespace tercet::services
