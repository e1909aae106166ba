// Reads the TOML configuration file.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

inline constexpr std::size_t kMaxConfigBytes = 1 << 20;

/// Takes UTF-8, and UTF-16 with a byte-order mark. Relative paths start at the file's folder. Throws
/// UsageError with the line and the key.
void read_config_file(const std::string& path, Config& config);

}  // namespace tercet::config
