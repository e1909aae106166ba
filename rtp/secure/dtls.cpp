#include "rtp/secure/dtls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <stdexcept>

namespace tercet::rtp {
namespace {

/// SHA-1 is for old peers only: when a stronger fingerprint is given too, it is ignored.
const EVP_MD* digest_for(std::string_view fingerprint) {
  if (fingerprint.starts_with("sha-512 ")) return EVP_sha512();
  if (fingerprint.starts_with("sha-384 ")) return EVP_sha384();
  if (fingerprint.starts_with("sha-256 ")) return EVP_sha256();
  return fingerprint.starts_with("sha-1 ") ? EVP_sha1() : nullptr;
}

std::string hex_digest(const X509* certificate, const EVP_MD* kind) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  X509_digest(certificate, kind, digest.data(), &size);
  std::array<char, 3 * EVP_MAX_MD_SIZE> text{};
  OPENSSL_buf2hexstr_ex(text.data(), text.size(), nullptr, digest.data(), size, ':');
  return text.data();
}

bool matches(const X509* certificate, const std::vector<std::string>& fingerprints) {
  const auto strength = [](const std::string& fingerprint) {
    return EVP_MD_get_size(digest_for(fingerprint));
  };
  return std::ranges::any_of(fingerprints, [&](const std::string& fingerprint) {
    return strength(fingerprint) == strength(std::ranges::max(fingerprints, {}, strength)) &&
           fingerprint.substr(fingerprint.find(' ') + 1) == hex_digest(certificate, digest_for(fingerprint));
  });
}

/// Each write is one datagram, which a memory BIO would run together.
BIO_METHOD* datagram_method() {
  static BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "datagrams");
    BIO_meth_set_write(made, [](BIO* bio, const char* data, int size) {
      (*static_cast<std::function<void(Bytes)>*>(BIO_get_data(bio)))(
          as_bytes({data, static_cast<std::size_t>(size)}));
      return size;
    });
    BIO_meth_set_ctrl(made, [](BIO* /*bio*/, int command, long /*number*/, void* /*pointer*/) {
      return command == BIO_CTRL_FLUSH ? 1L : 0L;
    });
    return made;
  }();
  return method;
}

}  // namespace

DtlsIdentity::DtlsIdentity() : context_(SSL_CTX_new(DTLS_method()), SSL_CTX_free) {
  constexpr long kDay = 86400;
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                                                           EVP_PKEY_free);
  const std::unique_ptr<X509, void (*)(X509*)> certificate(X509_new(), X509_free);
  if (!context_ || !key || !certificate) throw std::runtime_error("cannot make a DTLS certificate");
  X509* made = certificate.get();
  X509_set_version(made, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(made), 1);
  X509_gmtime_adj(X509_getm_notBefore(made), -kDay);
  X509_gmtime_adj(X509_getm_notAfter(made), 3650 * kDay);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "CN", MBSTRING_ASC, as_bytes("tercet").data(), -1,
                             -1, 0);
  X509_set_issuer_name(made, X509_get_subject_name(made));
  X509_set_pubkey(made, key.get());

  std::string profiles;
  for (const SuiteInfo& suite : kSuites) {
    if (!suite.dtls_name.empty()) profiles.append(profiles.empty() ? "" : ":").append(suite.dtls_name);
  }
  SSL_CTX* context = context_.get();
  if (X509_sign(made, key.get(), EVP_sha256()) == 0 || SSL_CTX_use_certificate(context, made) != 1 ||
      SSL_CTX_use_PrivateKey(context, key.get()) != 1 ||
      SSL_CTX_set_tlsext_use_srtp(context, profiles.c_str()) != 0) {
    throw std::runtime_error("cannot set up DTLS");
  }
  fingerprint_ = "sha-256 " + hex_digest(made, EVP_sha256());
  SSL_CTX_set_min_proto_version(context, DTLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_NO_QUERY_MTU | SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  const auto verify = [](X509_STORE_CTX* store, void* /*unused*/) {
    const auto* ssl =
        static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
    auto* association = static_cast<DtlsAssociation*>(SSL_get_app_data(ssl));
    if (matches(X509_STORE_CTX_get0_cert(store), association->setup_.fingerprints)) return 1;
    association->state_ = DtlsAssociation::State::wrong_certificate;
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
    return 0;
  };
  SSL_CTX_set_cert_verify_callback(context, verify, nullptr);
}

bool DtlsIdentity::supports(std::string_view fingerprint) { return digest_for(fingerprint) != nullptr; }

DtlsAssociation::DtlsAssociation(DtlsSetup setup, std::function<void(Bytes)> send)
    : setup_(std::move(setup)),
      send_(std::move(send)),
      ssl_(SSL_new(setup_.identity->context_.get()), SSL_free) {
  if (!ssl_) throw std::bad_alloc();
  BIO* out = BIO_new(datagram_method());
  BIO_set_data(out, &send_);
  BIO_set_init(out, 1);
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), out);
  SSL_set_app_data(ssl_.get(), this);
  SSL_set_mtu(ssl_.get(), kMaxPayload);
  // A caller is waiting, so the first repeat comes sooner than OpenSSL's one second.
  DTLS_set_timer_cb(ssl_.get(), [](SSL* /*ssl*/, unsigned last_us) {
    return std::clamp(2 * last_us, 250'000U, 4'000'000U);
  });
  (setup_.active ? SSL_set_connect_state : SSL_set_accept_state)(ssl_.get());
}

void DtlsAssociation::receive(Bytes datagram) {
  BIO* in = SSL_get_rbio(ssl_.get());
  BIO_write(in, datagram.data(), static_cast<int>(datagram.size()));
  if (state_ == State::shaking_hands) step();
  if (state_ == State::done) {
    std::array<char, kMaxDatagram>
        ignored;  // Reading lets OpenSSL repeat its last flight if the peer missed it.
    SSL_read(ssl_.get(), ignored.data(), static_cast<int>(ignored.size()));
    ERR_clear_error();
  }
  BIO_reset(in);
}

void DtlsAssociation::poll() {
  if (state_ == State::shaking_hands) step();
}

void DtlsAssociation::step() {
  ERR_clear_error();
  const int result = SSL_do_handshake(ssl_.get());
  if (result == 1) {
    export_keys();
  } else if (state_ == State::shaking_hands && (SSL_get_error(ssl_.get(), result) != SSL_ERROR_WANT_READ ||
                                                DTLSv1_handle_timeout(ssl_.get()) < 0)) {
    state_ = State::failed;
  }
  ERR_clear_error();
}

void DtlsAssociation::export_keys() {
  state_ = State::failed;
  const SRTP_PROTECTION_PROFILE* profile = SSL_get_selected_srtp_profile(ssl_.get());
  const auto* suite =
      profile == nullptr ? kSuites.end() : std::ranges::find(kSuites, profile->name, &SuiteInfo::dtls_name);
  if (suite == kSuites.end()) return;
  // The client's key, the server's key, the client's salt, the server's salt (RFC 5764 §4.2).
  constexpr std::string_view kLabel = "EXTRACTOR-dtls_srtp";
  std::vector<std::uint8_t> material(2 * (suite->key_size + suite->salt_size));
  if (SSL_export_keying_material(ssl_.get(), material.data(), material.size(), kLabel.data(), kLabel.size(),
                                 nullptr, 0, 0) != 1)
    return;
  const auto key_of = [&](std::size_t side) {
    SrtpKey key{suite->suite, {}};
    std::ranges::copy(Bytes(material).subspan(side * suite->key_size, suite->key_size),
                      std::back_inserter(key.material));
    std::ranges::copy(
        Bytes(material).subspan(2 * suite->key_size + side * suite->salt_size, suite->salt_size),
        std::back_inserter(key.material));
    return key;
  };
  keys_ = {key_of(setup_.active ? 0 : 1), key_of(setup_.active ? 1 : 0)};
  state_ = State::done;
}

}  // namespace tercet::rtp
