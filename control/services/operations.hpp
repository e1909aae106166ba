// What an operator can do to calls. Each function throws Declined, and then changes nothing.
#pragma once

#include "control/services/centre.hpp"

namespace tercet::services {

struct Target {
  enum class Kind : std::uint8_t { uri, service, agent, queue };
  Kind kind = Kind::uri;
  std::string value;
};

/// Calls a URI, a service or an agent into the conference. `name` is the label for a URI.
focus::Participant& add_party(Centre& centre, focus::Conference& conference, const Target& target,
                              const std::string& name, bool monitor);

void control(Centre& centre, focus::Participant& party, const focus::Controls& controls);

/// Calls a URI or an agent, or puts the call in a queue. Once that has been answered, `leaving` are hung up
/// on: by default, those who have the call now.
void transfer(Centre& centre, focus::Conference& conference, const Target& target,
              std::optional<std::vector<mixer::LegId>> leaving);

/// Uses the first call's conference if a call taker is still in it.
focus::Conference& call_back(Centre& centre, const Record& earlier, const CallbackChanges& changes);

/// For an abandoned call that needs no call back.
void close_abandoned(Centre& centre, const Record& record);

void add_emergency_service(Centre& centre, focus::Conference& conference, const std::string& urn,
                           const std::optional<Location>& location);

}  // namespace tercet::services
