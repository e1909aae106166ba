// Reads the settings that are numbers to dial, or addresses to call. Each function throws UsageError, or
// warns of what works but is probably not meant.
#pragma once

#include "control/config/config.hpp"

namespace tercet::config {

/// As sip::Uri::dialled() gives it.
std::string to_dialled(Config& config, const std::string& text);

/// A proxy or gateway, so a host is enough.
sip::Uri to_server(Config& config, const std::string& text);

/// A person or service. A number is left without a host, since sip.domain may not have been read yet.
sip::Uri to_party(Config& config, const std::string& text);
inline bool lacks_host(const sip::Uri& uri) { return uri.is_sip() && uri.host.empty(); }

}  // namespace tercet::config
