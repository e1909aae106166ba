// Finds settings that are each valid, and together probably not what was meant.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

/// Adds to the warnings of a configuration that is otherwise complete.
void advise(Config& config);

}  // namespace tercet::config
