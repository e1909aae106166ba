// Telephone numbers and URIs as people write them.
#pragma once

#include "control/sip/fields.hpp"

namespace tercet::typed {

inline constexpr std::size_t kMaxDigits = 32;

/// `+442079460000` for `+44 (0)20 7946-0000` or `tel:+44.20.7946.0000`. Leading zeros, `*` and `#` stay.
std::optional<std::string> phone_number(std::string_view text);

/// The number in a target that names no host, such as `101` or `sip:101`. Nothing for a `tel:` URI, and for
/// what looks more like an IP address.
std::optional<std::string> bare_number(std::string_view text);

/// At `domain`, and marked as a telephone number if it is a global one (RFC 3261 §19.1.6).
sip::Uri uri_of_number(const std::string& number, const std::string& domain);

/// `sip`, `sips`, `tel` or `urn`, if the text begins with that in any case. Otherwise empty.
std::string_view scheme_of(std::string_view text);

/// Takes the URI out of `Name <URI>`, puts its scheme in lower case and takes spaces and brackets out of its
/// number. `name@host` gets `sip:`. The result may still be no URI.
std::string tidy_uri(std::string_view text);

}  // namespace tercet::typed
