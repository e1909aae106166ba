// What a sender may have us pass on to others, and in what form. A stranger may say where they are and what
// they need. They may not steer a call taker's phone, or name the call or its incident.
#pragma once

#include "control/sip/mime.hpp"

namespace tercet::focus {

inline constexpr std::string_view kLocation = "application/pidf+xml";

/// Each gives one well-formed value of its header, or nothing.
std::string call_info_to_pass_on(std::string_view value, bool trusted);
std::string geolocation_to_pass_on(std::string_view value, bool trusted);

/// With well-formed content headers and no others. The content stays byte for byte.
std::optional<sip::Part> part_to_pass_on(sip::Part part, bool trusted);

/// Of a Call-Info value.
std::string purpose_of(std::string_view call_info);
/// Whether a Call-Info purpose is that of Additional Data (RFC 7852 §6.1) or an alert (RFC 8876).
bool is_data_purpose(std::string_view purpose);
/// Whether it is that of a service which the caller asks for.
bool is_service_purpose(std::string_view purpose);
/// The purpose with which to refer to a part. Empty unless its type is Additional Data or an alert.
std::string purpose_for(const sip::Part& part);

/// A part's Content-ID, without brackets. Empty if it has none.
std::string content_id_of(const sip::Part& part);
/// The Content-ID that a header's value refers to (RFC 2392). Empty if it is not a `cid:` URI.
std::string content_id_in(std::string_view value);
/// A header's value that refers to a Content-ID.
std::string pointer_to(std::string_view content_id);

}  // namespace tercet::focus
