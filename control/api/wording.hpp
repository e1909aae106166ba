// Reads the names, numbers and languages in requests as an operator types or pastes them.
#pragma once

#include "control/api/json.hpp"
#include "control/services/operations.hpp"

namespace tercet::api {

/// The agent, service or queue whose name reads like `text`, or the URI for a number. What is none of these
/// is left for the operation to refuse.
std::string target_meant(const services::Workplace& place, services::Target::Kind kind,
                         const std::string& text);

/// Throws services::Declined.
std::optional<sdp::Tags> languages_in(const Body& body, const std::string& name);

}  // namespace tercet::api
