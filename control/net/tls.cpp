#include "control/net/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>
#include <stdexcept>
#include <system_error>

#include "control/net/credentials.hpp"
#include "control/sip/syntax.hpp"
#include "rtp/address.hpp"
#include "rtp/time.hpp"

namespace tercet::net {
namespace {

std::string last_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "the connection was closed";
}

/// By DNS name or address, or by a `sip:` URI among the alternative names. Never by wildcard (RFC 5922 §7.2).
bool names_host(X509* certificate, const std::string& host) {
  if (Address::from_host(host)) return X509_check_ip_asc(certificate, host.c_str(), 0) == 1;
  if (X509_check_host(certificate, host.c_str(), host.size(), X509_CHECK_FLAG_NO_WILDCARDS, nullptr) == 1)
    return true;
  const std::unique_ptr<GENERAL_NAMES, void (*)(GENERAL_NAMES*)> names(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int i = 0; i < sk_GENERAL_NAME_num(names.get()); ++i) {
    const GENERAL_NAME* name = sk_GENERAL_NAME_value(names.get(), i);
    if (name->type != GEN_URI) continue;
    const ASN1_IA5STRING* uri = name->d.uniformResourceIdentifier;
    if (sip::same({reinterpret_cast<const char*>(uri->data), static_cast<std::size_t>(uri->length)},
                  "sip:" + host))
      return true;
  }
  return false;
}

}  // namespace

void TlsContext::harden(SSL_CTX* context) {
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, "ECDHE+AES256+AESGCM:ECDHE+CHACHA20:ECDHE+AESGCM");
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE | SSL_OP_NO_TICKET);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });  // Never prompt.
}

TlsContext::TlsContext(const TlsSettings& settings, bool server)
    : context_(SSL_CTX_new(TLS_method()), SSL_CTX_free) {
  SSL_CTX* context = context_.get();
  if (context == nullptr) throw std::runtime_error("cannot set up TLS: " + last_error());
  harden(context);
  if (!settings.certificate.empty()) present(context, settings.certificate, settings.key);
  const std::string& authority = server ? settings.client_ca : settings.ca;
  if (!authority.empty()) {
    trust(context, authority);
  } else if (!server) {
    SSL_CTX_set_default_verify_paths(context);
  }
  if (!server || !authority.empty())
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
}

TlsChannel::TlsChannel(const TlsContext& context, std::string host)
    : ssl_(SSL_new(context.raw()), SSL_free), host_(std::move(host)) {
  if (!ssl_) throw std::bad_alloc();
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  if (host_.empty()) {
    SSL_set_accept_state(ssl_.get());
    return;
  }
  SSL_set_connect_state(ssl_.get());
  if (!Address::from_host(host_)) SSL_set_tlsext_host_name(ssl_.get(), host_.c_str());
  handshake();
}

bool TlsChannel::can_go_on(int result) {
  if (SSL_get_error(ssl_.get(), result) == SSL_ERROR_WANT_READ) return true;
  const long verdict = SSL_get_verify_result(ssl_.get());
  const std::string error = last_error();
  failure_ = "TLS: " + (verdict != X509_V_OK ? X509_verify_cert_error_string(verdict) : error);
  return false;
}

bool TlsChannel::handshake() {
  ERR_clear_error();
  const int result = SSL_do_handshake(ssl_.get());
  if (result != 1) return can_go_on(result);
  X509* certificate = SSL_get0_peer_certificate(ssl_.get());
  if (!host_.empty() && (certificate == nullptr || !names_host(certificate, host_))) {
    failure_ = "TLS: the certificate is not for " + host_;
    return false;
  }
  ready_ = true;
  send(std::exchange(waiting_, {}));
  return true;
}

bool TlsChannel::receive(std::string_view wire, std::string& plain) {
  if (!failure_.empty()) return false;
  BIO_write(SSL_get_rbio(ssl_.get()), wire.data(), static_cast<int>(wire.size()));
  if (!ready_ && !handshake()) return false;
  while (ready_) {
    std::array<char, 16384> record;
    ERR_clear_error();
    const int size = SSL_read(ssl_.get(), record.data(), static_cast<int>(record.size()));
    if (size <= 0) return can_go_on(size);
    plain.append(record.data(), static_cast<std::size_t>(size));
  }
  return true;
}

void TlsChannel::send(std::string_view plain) {
  if (!ready_) {
    waiting_ += plain;
  } else if (!plain.empty()) {
    SSL_write(ssl_.get(), plain.data(), static_cast<int>(plain.size()));
  }
}

std::string TlsChannel::take_output() {
  BIO* out = SSL_get_wbio(ssl_.get());
  std::string wire(BIO_ctrl_pending(out), '\0');
  if (!wire.empty()) BIO_read(out, wire.data(), static_cast<int>(wire.size()));
  return wire;
}

bool TlsChannel::client_certified() const {
  return ready_ && host_.empty() && SSL_get0_peer_certificate(ssl_.get()) != nullptr;
}

}  // namespace tercet::net
