// Tries the certificates and keys that the settings name, so that a fault is told with its line.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

/// Where a certificate's file has the key too, no key need be named.
void find_keys_beside_certificates(Config& config);

enum class Strictness : std::uint8_t {
  to_run,  ///< What the bridge can run without gives only a warning.
  to_check,
};

/// Throws UsageError, and warns of certificates that are out of date or soon will be.
void check_certificates(Config& config, Strictness strictness);

}  // namespace tercet::config
