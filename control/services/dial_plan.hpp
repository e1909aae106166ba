// What a dialled URI means.
#pragma once

#include "control/services/cases/relay_case.hpp"

namespace tercet::services {

struct Meaning {
  enum class Kind : std::uint8_t { queue, relay, test, unknown_test, echo, agent_code };

  Kind kind = Kind::queue;
  bool emergency = false;
  std::string queue;
  RelayPlan relay;
  sdp::Tags languages;               ///< Of the party who is being called.
  Presence presence = Presence::on;  ///< What an agent's code asks for.
};

/// Nothing for a room, the factory or the transcoder.
std::optional<Meaning> meaning_of(const sip::Uri& dialled, const Settings& settings);

/// For a URI that we are asked to call. Nothing unless it leads to a queue of ours, or to the emergency
/// service by way of our relay.
std::optional<Meaning> meaning_here(const sip::Uri& target, const Workplace& place);

}  // namespace tercet::services
