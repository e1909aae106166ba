#include "control/store/signer.hpp"

#include <fmt/format.h>
#include <openssl/pem.h>

#include <stdexcept>
#include <vector>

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

std::unique_ptr<BIO, int (*)(BIO*)> open_pem(const std::string& path) {
  std::unique_ptr<BIO, int (*)(BIO*)> file(BIO_new_file(path.c_str(), "r"), BIO_free);
  if (!file) throw std::runtime_error("cannot read " + path + ": " + std::generic_category().message(errno));
  return file;
}

}  // namespace

Signer::Signer(const std::string& certificate, const std::string& key) {
  const auto no_password = [](char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; };
  key_.reset(PEM_read_bio_PrivateKey(open_pem(key).get(), nullptr, no_password, nullptr), EVP_PKEY_free);
  if (!key_ || EVP_PKEY_get_id(key_.get()) != EVP_PKEY_ED448)
    throw std::runtime_error(
        key + " is no Ed448 key without a password. Make one with `openssl genpkey -algorithm ed448`");
  std::vector<std::string> chain;
  const auto file = open_pem(certificate);
  while (const std::unique_ptr<X509, void (*)(X509*)> each{
      PEM_read_bio_X509(file.get(), nullptr, nullptr, nullptr), X509_free}) {
    if (chain.empty() && X509_check_private_key(each.get(), key_.get()) != 1) break;
    std::vector<std::uint8_t> der(static_cast<std::size_t>(i2d_X509(each.get(), nullptr)));
    std::uint8_t* at = der.data();
    i2d_X509(each.get(), &at);
    chain.push_back('"' + base64(der) + '"');
  }
  if (chain.empty()) throw std::runtime_error(certificate + " does not begin with the certificate of " + key);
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
