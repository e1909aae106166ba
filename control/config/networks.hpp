// Reads the settings that say whom to trust and whom to call. Each function throws UsageError, or warns of a
// network that is wider or narrower than it looks.
#pragma once

#include "control/config/values.hpp"

namespace tercet::config {

std::vector<focus::Subnet> to_subnets(Config& config, Values values);
void set_destinations(Config& config, Values values);

}  // namespace tercet::config
