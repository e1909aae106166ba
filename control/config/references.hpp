// Finds what the names of queues and the bare numbers in the settings stand for.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

/// Throws UsageError for a queue that does not exist. Warns of an address that nobody can be rung at.
void resolve_references(Config& config);

}  // namespace tercet::config
