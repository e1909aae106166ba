// Digest authentication with SHA-256 and MD5 (RFC 3261 §22, RFC 8760).
#pragma once

#include "control/sip/message.hpp"

namespace tercet::sip {

/// What we answer challenges with.
struct Credential {
  std::string realm;  ///< Empty for any.
  std::string username;
  std::string password;
};

/// Lower-case hex. Empty for an algorithm other than SHA-256 and MD5.
std::string digest_hash(std::string_view algorithm, std::string_view text);

/// The `response` that an Authorization with these fields must have.
std::string digest_response(const Parameters& fields, std::string_view method, std::string_view password);

/// The fields of a Digest challenge or Authorization value; nothing for another scheme.
std::optional<Parameters> digest_fields(std::string_view value);

/// Adds credentials for the challenges in a 401 or 407 to the request. False if we have none that fit.
bool answer_challenge(const Message& response, const std::vector<Credential>& credentials,
                      std::string_view cnonce, Message& request);

}  // namespace tercet::sip
