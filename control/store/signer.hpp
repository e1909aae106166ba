// Log events as flattened JWS (RFC 7515 §7.2.2), signed with Ed448 (RFC 8037) as NENA i3 asks.
#pragma once

#include <memory>
#include <string>

struct evp_pkey_st;

namespace tercet::store {

class Signer {
 public:
  /// Takes the files as net::Identity does. Throws net::CredentialError.
  Signer(const std::string& certificate, const std::string& key);

  [[nodiscard]] std::string sign(std::string_view payload) const;
  /// With the algorithm `none`.
  static std::string leave_unsigned(std::string_view payload);

 private:
  std::shared_ptr<evp_pkey_st> key_;
  std::string header_;  ///< Encoded.
};

}  // namespace tercet::store
