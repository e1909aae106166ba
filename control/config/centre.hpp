// The keys for agents, queues, services, messages, relaying and test calls. SIGHUP reloads all of them.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

std::span<const Setting> centre_settings();
bool begin_centre_item(std::string_view key, Config& config);
/// Gives agents without a name theirs, and checks these settings against each other. Throws UsageError.
void complete_centre(Config& config);

}  // namespace tercet::config
