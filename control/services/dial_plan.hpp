// What a dialled URI means.
#pragma once

#include "control/services/cases/relay_case.hpp"

namespace tercet::services {

struct Meaning {
  enum class Kind : std::uint8_t { queue, relay, test, unknown_test, echo };

  Kind kind = Kind::queue;
  bool emergency = false;
  std::string queue;
  RelayPlan relay;
  sdp::Tags languages;  ///< Of the party who is being called.
};

/// Nothing for a room, the factory or the transcoder.
std::optional<Meaning> meaning_of(const sip::Uri& dialled, const Settings& settings);

}  // namespace tercet::services
