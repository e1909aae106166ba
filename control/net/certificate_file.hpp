// Finds the certificates and keys in a file: PEM, DER or bare Base64, alone or in PKCS #7 or PKCS #12.
#pragma once

#include <memory>
#include <string>
#include <vector>

struct evp_pkey_st;
struct x509_st;

namespace tercet::net {

using Certificate = std::shared_ptr<x509_st>;
using PrivateKey = std::shared_ptr<evp_pkey_st>;

struct CertificateFile {
  static constexpr std::size_t kMaxBytes = 16 << 20;

  explicit CertificateFile(const std::string& path);

  std::vector<Certificate> certificates;
  std::vector<PrivateKey> keys;
  /// Why something that the file has, or should have, is not among those, and what to do about it.
  std::string certificate_fault;
  std::string key_fault;
  bool damaged = false;  ///< A certificate was begun, and could not be read.
  bool locked = false;   ///< A key needs a password.
};

}  // namespace tercet::net
