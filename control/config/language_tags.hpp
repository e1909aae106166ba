// Reads the settings that name languages. Each function throws UsageError, or warns of a code that is
// probably not meant.
#pragma once

#include "control/config/values.hpp"

namespace tercet::config {

std::string to_language(Config& config, const std::string& text);
sdp::Tags to_languages(Config& config, Values values);

}  // namespace tercet::config
