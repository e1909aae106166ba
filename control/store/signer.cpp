#include "control/store/signer.hpp"

#include <fmt/format.h>
#include <openssl/x509.h>

#include <stdexcept>
#include <vector>

#include "control/net/credentials.hpp"
#include "rtp/wire.hpp"

namespace tercet::store {
namespace {

std::string base64(Bytes bytes) {
  std::vector<std::uint8_t> text(bytes.size() / 3 * 4 + 5);
  text.resize(
      static_cast<std::size_t>(EVP_EncodeBlock(text.data(), bytes.data(), static_cast<int>(bytes.size()))));
  return {text.begin(), text.end()};
}

std::string base64url(std::string_view bytes) {
  std::string text = base64(rtp::as_bytes(bytes));
  std::erase(text, '=');
  for (char& letter : text) letter = letter == '+' ? '-' : letter == '/' ? '_' : letter;
  return text;
}

std::string flattened(const std::string& header, const std::string& payload, const std::string& signature) {
  return fmt::format(R"({{"protected":"{}","payload":"{}","signature":"{}"}})", header, payload, signature);
}

}  // namespace

Signer::Signer(const std::string& certificate, const std::string& key) {
  const net::Identity identity(certificate, key, "the certificate for log events");
  key_ = identity.key;
  if (EVP_PKEY_get_id(key_.get()) != EVP_PKEY_ED448)
    throw net::CredentialError(key + " is no Ed448 key. Make one with `openssl genpkey -algorithm ed448`",
                               true);
  std::vector<std::string> chain;
  for (const net::Certificate& each : identity.chain) {
    std::vector<std::uint8_t> der(static_cast<std::size_t>(i2d_X509(each.get(), nullptr)));
    std::uint8_t* at = der.data();
    i2d_X509(each.get(), &at);
    chain.push_back('"' + base64(der) + '"');
  }
  header_ = base64url(fmt::format(R"({{"alg":"EdDSA","x5c":[{}]}})", fmt::join(chain, ",")));
}

std::string Signer::sign(std::string_view payload) const {
  const std::string encoded = base64url(payload);
  const std::string input = header_ + "." + encoded;
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  std::array<std::uint8_t, 114> signature{};
  std::size_t size = signature.size();
  if (EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key_.get()) != 1 ||
      EVP_DigestSign(context.get(), signature.data(), &size, rtp::as_bytes(input).data(), input.size()) != 1)
    throw std::runtime_error("signing failed");
  return flattened(header_, encoded, base64url(rtp::as_text(signature)));
}

std::string Signer::leave_unsigned(std::string_view payload) {
  return flattened(base64url(R"({"alg":"none"})"), base64url(payload), "");
}

}  // namespace tercet::store
