// Who can talk with whom, and which services close a gap.
#pragma once

#include "control/services/caller/needs.hpp"

namespace tercet::services {

/// Whether the two can converse with nobody in between. A caller who signs is served in sign alone, and
/// another who has typed needs somebody who can read it.
bool serves(const Abilities& helper, const Needs& caller);

/// Whether two helpers share a medium, and a language that it carries.
bool can_talk(const Abilities& a, const Abilities& b);

/// Higher is better: first serving the caller at all, then their best language, then their media.
int fit(const Abilities& agent, const Needs& caller);

/// One service that links caller and agent, or else two in a row, the caller's first. Empty if there are
/// none. Experts are never among them.
std::vector<const ServiceSettings*> bridge_gap(const Needs& caller, const Abilities& agent,
                                               std::vector<const ServiceSettings*> services);

/// The languages that a party with these abilities can send and receive, by medium.
rtp::PerMedium<sdp::Languages> languages_of(const Abilities& abilities);

/// What to answer a caller's language negotiation from: the languages of agents and services, or the caller's
/// own if it is not known who will answer.
rtp::PerMedium<sdp::Languages> languages_for(const Needs& needs, const Settings& settings);

}  // namespace tercet::services
