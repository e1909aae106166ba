#include "control/net/credentials.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <array>

#include "control/sip/syntax.hpp"

namespace tercet::net {
namespace {

CredentialError unusable(const std::string& path, const std::string& use, const std::string& cause,
                         bool in_key = false) {
  return {"cannot use " + path + " as " + use + ": " + cause, in_key};
}

std::string subject_of(const Certificate& certificate) {
  std::array<char, 200> name{};
  X509_NAME_oneline(X509_get_subject_name(certificate.get()), name.data(), name.size());
  return sip::quote(name.data() + (name[0] == '/' ? 1 : 0));
}

std::string date_of(const ASN1_TIME* time) {
  std::tm parts{};
  ASN1_TIME_to_tm(time, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%F %R UTC", &parts)};
}

bool belongs_to(const Certificate& certificate, const PrivateKey& key) {
  return X509_check_private_key(certificate.get(), key.get()) == 1;
}

bool is_current(const Certificate& certificate) {
  return X509_cmp_timeframe(nullptr, X509_get0_notBefore(certificate.get()),
                            X509_get0_notAfter(certificate.get())) == 0;
}

/// Those that fit nowhere come last: a peer may still have a use for them.
void extend_chain(std::vector<Certificate>& chain, std::vector<Certificate> others) {
  while (true) {
    std::erase_if(others,
                  [&](const Certificate& each) { return X509_cmp(each.get(), chain.back().get()) == 0; });
    if (others.empty()) return;
    const auto issuer = std::ranges::find_if(others, [&](const Certificate& each) {
      return X509_check_issued(each.get(), chain.back().get()) == X509_V_OK;
    });
    chain.push_back(issuer != others.end() ? *issuer : others.front());
  }
}

}  // namespace

Identity::Identity(const std::string& certificate_path, const std::string& key_path, const std::string& use) {
  const CertificateFile first(certificate_path);
  const CertificateFile second(key_path);
  const bool swapped = first.certificates.empty() && !second.certificates.empty() && second.keys.empty() &&
                       (!first.keys.empty() || first.locked);
  const CertificateFile& ours = swapped ? second : first;
  const CertificateFile& secret = swapped ? first : second;
  const std::string& our_path = swapped ? key_path : certificate_path;
  const std::string& secret_path = swapped ? certificate_path : key_path;
  if (ours.certificates.empty()) throw unusable(our_path, use, ours.certificate_fault, swapped);
  if (secret.keys.empty()) throw unusable(secret_path, "the certificate's key", secret.key_fault, !swapped);

  // A renewed certificate is often put in the same file as the old one.
  std::vector<Certificate> others = ours.certificates;
  for (const PrivateKey& each : secret.keys) {
    for (const Certificate& certificate : ours.certificates) {
      if (!belongs_to(certificate, each) || (key && (is_current(chain[0]) || !is_current(certificate))))
        continue;
      key = each;
      chain = {certificate};
    }
  }
  if (key) std::erase_if(others, [&](const Certificate& each) { return belongs_to(each, key); });
  ERR_clear_error();
  if (!key && ours.damaged) throw unusable(our_path, use, ours.certificate_fault, swapped);
  if (ours.damaged) flaw = "part of the chain in " + our_path + " is left out: " + ours.certificate_fault;
  if (!key) {
    throw unusable(secret_path, "the certificate's key",
                   "it does not match the certificate for " + subject_of(others[0]) + " in " + our_path +
                       ". Give the key that the certificate was requested with",
                   !swapped);
  }
  extend_chain(chain, std::move(others));
}

void present(SSL_CTX* context, const std::string& certificate_path, const std::string& key_path) {
  const std::string use = "the TLS certificate";
  const Identity identity(certificate_path, key_path, use);
  bool taken = SSL_CTX_use_certificate(context, identity.chain[0].get()) == 1 &&
               SSL_CTX_use_PrivateKey(context, identity.key.get()) == 1;
  for (std::size_t i = 1; taken && i < identity.chain.size(); ++i)
    taken = SSL_CTX_add1_chain_cert(context, identity.chain[i].get()) == 1;
  if (taken) return;
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  throw unusable(certificate_path, use,
                 "its key or signature is too weak, or of the wrong kind (" +
                     std::string(reason != nullptr ? reason : "unknown") +
                     "). Get one for P-256 or 2048-bit RSA, signed with SHA-256");
}

void trust(SSL_CTX* context, const std::string& authority_path) {
  const CertificateFile file(authority_path);
  for (const Certificate& each : file.certificates)
    X509_STORE_add_cert(SSL_CTX_get_cert_store(context), each.get());
  if (!file.certificates.empty() && !file.damaged) return;
  // It may be of revocation lists alone, or have a block that OpenSSL passes over.
  const bool taken = SSL_CTX_load_verify_file(context, authority_path.c_str()) == 1;
  ERR_clear_error();
  if (!taken) throw unusable(authority_path, "a certificate authority", file.certificate_fault);
}

std::string validity_warning(const Certificate& certificate, std::chrono::system_clock::time_point now) {
  const auto before = [](const ASN1_TIME* time, std::chrono::system_clock::time_point moment) {
    return ASN1_TIME_cmp_time_t(time, std::chrono::system_clock::to_time_t(moment)) <= 0;
  };
  const ASN1_TIME* from = X509_get0_notBefore(certificate.get());
  const ASN1_TIME* until = X509_get0_notAfter(certificate.get());
  const std::string start = "the certificate for " + subject_of(certificate);
  if (before(until, now)) return start + " expired on " + date_of(until) + ", so peers refuse it. Renew it";
  if (!before(from, now))
    return start + " is not valid until " + date_of(from) +
           ", so peers refuse it. Is this machine's clock right?";
  return before(until, now + kExpiryNotice) ? start + " expires on " + date_of(until) + ". Renew it" : "";
}

}  // namespace tercet::net
