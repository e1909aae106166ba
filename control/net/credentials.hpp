// Our certificate with its key and chain, and the authorities that we trust.
#pragma once

#include <chrono>
#include <stdexcept>

#include "control/net/certificate_file.hpp"

struct ssl_ctx_st;

namespace tercet::net {

/// Names the file, the cause and the remedy.
struct CredentialError : std::runtime_error {
  CredentialError(const std::string& what, bool key) : std::runtime_error(what), in_key(key) {}
  bool in_key;
};

struct Identity {
  /// Both may be one file, or be swapped, and the chain may be in any order. `use` is for messages, such as
  /// "the TLS certificate". Throws CredentialError.
  Identity(const std::string& certificate_path, const std::string& key_path, const std::string& use);

  PrivateKey key;
  std::vector<Certificate> chain;  ///< Ours first, and then each one's issuer (RFC 8446 §4.4.2).
  std::string flaw;                ///< For a warning, if some of the chain could not be read.
};

/// These two throw CredentialError.
void present(ssl_ctx_st* context, const std::string& certificate_path, const std::string& key_path);
void trust(ssl_ctx_st* context, const std::string& authority_path);

/// A folder of authorities to give cpp-httplib beside trust(). Given none, it adds those of the system.
inline constexpr const char* kNoAuthorities = "/dev/null";

inline constexpr std::chrono::days kExpiryNotice{14};

/// A sentence if it has expired, is not valid yet or expires within kExpiryNotice. Otherwise empty.
std::string validity_warning(const Certificate& certificate, std::chrono::system_clock::time_point now);

}  // namespace tercet::net
