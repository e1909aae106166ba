// The bridge's state as the API shows it. openapi.json describes each.
#pragma once

#include "control/api/json.hpp"
#include "control/services/centre.hpp"

namespace tercet::api {

// The words for each enumeration, in its order.
inline constexpr std::array<std::string_view, 3> kCarryOvers{"none", "voice", "hearing"};
inline constexpr std::array<std::string_view, 4> kLayouts{"grid", "side", "large", "auto"};
inline constexpr std::array<std::string_view, 3> kTtyChoices{"auto", "yes", "no"};
inline constexpr std::array<std::string_view, 3> kPresences{"off", "paused", "on"};

/// A conference's name, made safe for a URL's path.
std::string id_of(const std::string& name);

/// What the live view and the call log share.
Json outline(services::Centre& centre, const focus::Conference& conference, const services::Record* record);
Json view(services::Centre& centre, const focus::Conference& conference);
Json view(services::Centre& centre, const focus::Participant& party);
Json view(services::Centre& centre, const services::Record& record);
Json view(services::Centre& centre, const services::Agent& agent);
Json view(const focus::Passage& passage);
Json view(const focus::Transcript& transcript);

Json queues_view(services::Centre& centre);
Json agents_view(services::Centre& centre);
Json services_view(services::Centre& centre);
Json state_view(services::Centre& centre);

}  // namespace tercet::api
