#include "control/net/certificate_file.hpp"

#include <openssl/err.h>
#include <openssl/pkcs12.h>

#include <fstream>
#include <system_error>

#include "control/sip/syntax.hpp"

namespace tercet::net {
namespace {

using sip::kNone;

/// Runs one of OpenSSL's DER readers. Null if the bytes are something else.
template <class T>
std::shared_ptr<T> from_der(T* (*read)(T**, const unsigned char**, long), void (*destroy)(T*),
                            std::string_view der) {
  const auto* at = reinterpret_cast<const unsigned char*>(der.data());
  T* value = read(nullptr, &at, std::ssize(der));
  return value != nullptr ? std::shared_ptr<T>(value, destroy) : nullptr;
}

/// Empty if there is anything in it but Base64 and spaces.
std::string from_base64(std::string text) {
  // A web page indents with no-break spaces, and an authority's API spells line breaks out.
  for (const std::string_view gap : {"\u00A0", "\\n", "\\r"}) {
    for (std::size_t at = 0; (at = text.find(gap, at)) != kNone;) text.replace(at, 2, "  ");
  }
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  std::string bytes(text.size(), '\0');
  const int size =
      EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                      reinterpret_cast<const unsigned char*>(text.data()), static_cast<int>(text.size()));
  // OpenSSL counts the padding as bytes.
  const int padding = text.ends_with("==") ? 2 : static_cast<int>(text.ends_with('='));
  bytes.resize(static_cast<std::size_t>(std::max(size - padding, 0)));
  return bytes;
}

class Finder {
 public:
  Finder(const std::string& path, CertificateFile& found) : path_(path), found_(found) {}

  void read(std::string bytes) {
    if (bytes.starts_with('0') && read_der(bytes)) return;  // That is the tag of a SEQUENCE.
    // Windows editors add a byte-order mark, and may write UTF-16.
    std::erase(bytes, '\0');
    bytes.erase(0, bytes.find_first_not_of("\xEF\xBB\xBF\xFF\xFE"));
    if (bytes.starts_with("PK\3\4")) {
      note("it is a ZIP archive. Unpack it, and name the file that is in it");
    } else if (bytes.find(kBegin) != kNone) {
      read_pem(bytes);
    } else if (!read_der(from_base64(bytes))) {
      note(sip::trim(bytes).empty() ? "it is empty"
                                    : "it is not PEM, DER, PKCS #7 or PKCS #12, or it is damaged");
    }
  }

 private:
  static constexpr std::string_view kBegin = "-----BEGIN ";
  static constexpr std::string_view kDashes = "-----";

  void note(const std::string& fault) {
    if (found_.certificate_fault.empty()) found_.certificate_fault = fault;
    if (found_.key_fault.empty()) found_.key_fault = fault;
  }

  void note_damage() {
    found_.damaged = true;
    found_.certificate_fault = "a certificate in it is damaged or cut short. Copy the file again";
  }

  void note_encrypted_key() {
    found_.locked = true;
    found_.key_fault = "the key is encrypted with a password. Make a copy without one: `openssl pkey -in " +
                       path_ + " -out plain.key`";
  }

  // OpenSSL's reader is not used: it takes no indented lines, and no blocks joined without a line break.
  void read_pem(std::string_view text) {
    for (std::size_t begin = 0; (begin = text.find(kBegin)) != kNone;) {
      const std::string_view before = text.substr(0, begin);
      const bool commented_out = before.find('#', before.find_last_of("\r\n") + 1) != kNone;
      text.remove_prefix(begin + kBegin.size());
      const std::string_view label = text.substr(0, text.find(kDashes));
      text.remove_prefix(std::min(label.size() + kDashes.size(), text.size()));
      const std::string_view body = text.substr(0, text.find(kDashes));
      if (!commented_out) read_block(label, body);
    }
  }

  void read_block(std::string_view label, std::string_view body) {
    if (body.find("Proc-Type:") != kNone) {
      note_encrypted_key();
    } else if (label.starts_with("OPENSSH")) {
      note("it is a key for SSH, not for a certificate");
    } else if (read_der(from_base64(std::string(body)))) {
      return;
    } else if (label.ends_with("CERTIFICATE")) {
      note_damage();
    } else if (label.ends_with("PRIVATE KEY")) {
      found_.key_fault = "the key in it is damaged or cut short. Copy the file again";
    }
  }

  bool read_der(std::string_view der) {
    if (const Certificate certificate = from_der(d2i_X509_AUX, X509_free, der)) {
      found_.certificates.push_back(certificate);
    } else if (read_joined_certificates(der)) {
      return true;
    } else if (const auto bundle = from_der(d2i_PKCS7, PKCS7_free, der)) {
      if (PKCS7_type_is_signed(bundle) && bundle->d.sign != nullptr) add(bundle->d.sign->cert);
    } else if (const auto store = from_der(d2i_PKCS12, PKCS12_free, der)) {
      read_pkcs12(store.get());
    } else if (from_der(d2i_X509_SIG, X509_SIG_free, der)) {
      note_encrypted_key();
    } else if (from_der(d2i_X509_REQ, X509_REQ_free, der)) {
      note("it is a request for a certificate (a CSR). The authority sends the certificate in return for it");
    } else if (from_der(d2i_PUBKEY, EVP_PKEY_free, der)) {
      note("it is a public key, and neither a certificate nor a private key");
    } else if (const PrivateKey key = from_der(d2i_AutoPrivateKey, EVP_PKEY_free, der)) {
      found_.keys.push_back(key);
    } else {
      return false;
    }
    return true;
  }

  /// A chain that was made with `cat` from DER files, or one such file with a line break at its end.
  bool read_joined_certificates(std::string_view der) {
    const auto* at = reinterpret_cast<const unsigned char*>(der.data());
    const auto* end = at + der.size();
    const std::size_t before = found_.certificates.size();
    while (X509* each = d2i_X509(nullptr, &at, end - at)) found_.certificates.emplace_back(each, X509_free);
    if (found_.certificates.size() == before) return false;
    if (!sip::trim(der.substr(der.size() - static_cast<std::size_t>(end - at))).empty()) note_damage();
    return true;
  }

  void read_pkcs12(PKCS12* store) {
    EVP_PKEY* key = nullptr;
    X509* certificate = nullptr;
    STACK_OF(X509)* chain = nullptr;
    if (PKCS12_parse(store, nullptr, &key, &certificate, &chain) != 1) {
      found_.locked = true;
      note(
          "it is PKCS #12 with a password, or with an old cipher. Convert it: `openssl pkcs12 -legacy -noenc "
          "-in " +
          path_ + " -out both.pem`");
      return;
    }
    if (key != nullptr) found_.keys.emplace_back(key, EVP_PKEY_free);
    if (certificate != nullptr) found_.certificates.emplace_back(certificate, X509_free);
    add(chain);
    sk_X509_pop_free(chain, X509_free);
  }

  void add(const STACK_OF(X509) * certificates) {
    for (int i = 0; i < sk_X509_num(certificates); ++i) {
      X509* each = sk_X509_value(certificates, i);
      X509_up_ref(each);
      found_.certificates.emplace_back(each, X509_free);
    }
  }

  const std::string& path_;
  CertificateFile& found_;
};

}  // namespace

CertificateFile::CertificateFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  for (std::string piece(4096, '\0'); file && bytes.size() <= kMaxBytes;) {
    file.read(piece.data(), std::ssize(piece));
    bytes.append(piece, 0, static_cast<std::size_t>(file.gcount()));
  }
  if (!file.is_open() || file.bad()) {
    certificate_fault = key_fault = std::generic_category().message(errno);
  } else if (bytes.size() > kMaxBytes) {
    certificate_fault = key_fault = "it is larger than " + std::to_string(kMaxBytes) + " bytes";
  } else {
    Finder(path, *this).read(std::move(bytes));
    ERR_clear_error();
  }
  if (certificate_fault.empty())
    certificate_fault =
        keys.empty() && !locked ? "it has no certificate" : "it has a key, and no certificate";
  if (key_fault.empty())
    key_fault = "it has no private key. That is the file that was made with the request for the certificate";
}

}  // namespace tercet::net
