#include "control/config/certificates.hpp"

#include "control/config/item.hpp"
#include "control/net/credentials.hpp"
#include "control/store/signer.hpp"

namespace tercet::config {
namespace {

void warn_of_dates(const Item& table, const std::string& key,
                   const std::vector<net::Certificate>& certificates) {
  for (const net::Certificate& each : certificates) {
    const std::string warning = net::validity_warning(each, std::chrono::system_clock::now());
    if (!warning.empty()) table.warn(key, warning);
  }
}

void report(const Item& table, const std::string& key, const net::CredentialError& error, bool needed) {
  table.insist(!needed, key, error.what());
  table.warn(key, error.what());
}

/// `load` does what the bridge will do with the two files.
void check_identity(const Item& table, const std::string& certificate, const std::string& key, bool needed,
                    const std::function<void()>& load) try {
  if (certificate.empty()) return;
  load();
  const net::Identity identity(certificate, key, "a certificate");
  if (!identity.flaw.empty()) table.warn("certificate", identity.flaw);
  warn_of_dates(table, "certificate", identity.chain);
} catch (const net::CredentialError& error) {
  report(table, error.in_key && key != certificate ? "key" : "certificate", error, needed);
}

void check_tls_identity(const Item& table, const net::TlsSettings& tls, bool needed) {
  check_identity(table, tls.certificate, tls.key, needed, [&] {
    const net::TlsContext context({.certificate = tls.certificate, .key = tls.key}, true);
  });
}

void check_authority(const Item& table, const std::string& key, const std::string& path, bool needed) try {
  // A bundle of public authorities always has some that have run out.
  constexpr std::size_t kMostOfOurOwn = 10;
  if (path.empty()) return;
  const net::TlsContext context({.ca = path}, false);
  const net::CertificateFile file(path);
  if (file.damaged) table.warn(key, path + ": " + file.certificate_fault);
  if (file.certificates.size() <= kMostOfOurOwn) warn_of_dates(table, key, file.certificates);
} catch (const net::CredentialError& error) {
  report(table, key, error, needed);
}

}  // namespace

void find_keys_beside_certificates(Config& config) {
  const auto find = [](const std::string& certificate, std::string& key) {
    if (certificate.empty() || !key.empty()) return;
    const net::CertificateFile file(certificate);
    if (!file.keys.empty() || file.locked) key = certificate;
  };
  find(config.network.tls.certificate, config.network.tls.key);
  find(config.http_secrets.tls.certificate, config.http_secrets.tls.key);
  find(config.store.services.certificate, config.store.services.key);
}

void check_certificates(Config& config, Strictness strictness) {
  const bool strict = strictness == Strictness::to_check;
  const Item tls{config, "tls"};
  check_tls_identity(tls, config.network.tls, true);
  check_authority(tls, "ca", config.network.tls.ca, true);
  check_authority(tls, "client_ca", config.network.tls.client_ca, !config.network.listen_tls.empty());
  check_tls_identity({config, "http"}, config.http_secrets.tls, strict || config.http.has_value());

  const Item log_events{config, "log_events"};
  const store::LogServiceSettings& services = config.store.services;
  check_identity(log_events, services.certificate, services.key, strict || !config.store.state.empty(),
                 [&] { const store::Signer signer(services.certificate, services.key); });
  check_authority(log_events, "ca", services.ca, strict);
}

}  // namespace tercet::config
