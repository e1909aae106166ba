// Makes what a sender wrote fit to pass on. We forgive much that the next phone will not.
#pragma once

#include "control/sip/fields.hpp"

namespace tercet::sip {

/// A token of RFC 3261 §25.1.
bool is_plain_token(std::string_view text);

/// The URI with what it may not hold escaped, and `sip:` added if that is all it lacks. Empty if no URI can
/// be made of it.
std::string well_formed_uri(std::string_view text);

/// The same for a whole From value. One that cannot be mended names an unknown party.
NameAddress well_formed(NameAddress address);

/// One value of a header such as Call-Info, Geolocation or History-Info. Empty if it has no URI.
std::string well_formed_reference(std::string_view value);

/// `;name=value` for each parameter that has a proper name. A value is quoted where it must be.
std::string well_formed(const Parameters& parameters);

}  // namespace tercet::sip
