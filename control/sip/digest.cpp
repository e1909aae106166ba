#include "control/sip/digest.hpp"

#include <openssl/evp.h>

#include <algorithm>
#include <array>

namespace tercet::sip {
namespace {

std::string joined(std::initializer_list<std::string_view> parts) {
  std::string text;
  for (const std::string_view part : parts) text.append(part).append(":");
  text.pop_back();
  return text;
}

std::string authorization(Parameters fields, const Credential& credential, std::string_view cnonce,
                          const Message& request) {
  const bool has_qop = fields.has("qop");
  fields.remove("qop");
  fields.add("username", credential.username);
  fields.add("uri", request.uri);
  std::string value = "Digest ";
  if (has_qop) {
    fields.add("qop", "auth");
    fields.add("nc", "00000001");
    fields.add("cnonce", std::string(cnonce));
    value += "qop=auth, nc=00000001, ";
  }
  for (const std::string_view name : {"username", "realm", "nonce", "uri", "cnonce", "opaque"}) {
    if (fields.has(name)) value.append(name).append("=").append(quote(fields.get(name))).append(", ");
  }
  if (fields.has("algorithm")) value.append("algorithm=").append(fields.get("algorithm")).append(", ");
  return value + "response=" + quote(digest_response(fields, request.method, credential.password));
}

bool can_answer(const Parameters& fields) {
  const bool plain_auth = !fields.has("qop") || Parameters(fields.get("qop"), ',').has("auth");
  return plain_auth && !digest_hash(fields.get("algorithm"), "").empty();
}

}  // namespace

std::string digest_hash(std::string_view algorithm, std::string_view text) {
  const bool md5 = algorithm.empty() || same(algorithm, "MD5");
  if (!md5 && !same(algorithm, "SHA-256")) return {};
  std::array<unsigned char, EVP_MAX_MD_SIZE> bytes{};
  unsigned size = 0;
  EVP_Digest(text.data(), text.size(), bytes.data(), &size, md5 ? EVP_md5() : EVP_sha256(), nullptr);
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string hex;
  for (unsigned i = 0; i < size; ++i) hex += {kHex[bytes[i] >> 4], kHex[bytes[i] & 15]};
  return hex;
}

std::string digest_response(const Parameters& fields, std::string_view method, std::string_view password) {
  const auto hash = [&](std::initializer_list<std::string_view> parts) {
    return digest_hash(fields.get("algorithm"), joined(parts));
  };
  const std::string secret = hash({fields.get("username"), fields.get("realm"), password});
  const std::string target = hash({method, fields.get("uri")});
  if (!fields.has("qop")) return hash({secret, fields.get("nonce"), target});
  return hash(
      {secret, fields.get("nonce"), fields.get("nc"), fields.get("cnonce"), fields.get("qop"), target});
}

std::optional<Parameters> digest_fields(std::string_view value) {
  return same(take_word(value), "Digest") ? std::optional(Parameters(value, ',')) : std::nullopt;
}

bool answer_challenge(const Message& response, const std::vector<Credential>& credentials,
                      std::string_view cnonce, Message& request) {
  std::vector<std::string>
      answered;  // Of several challenges for a realm, the first we can answer is the best.
  for (const Header& header : response.headers.all()) {
    const bool from_proxy = same(header.name, "Proxy-Authenticate");
    if (!from_proxy && !same(header.name, "WWW-Authenticate")) continue;
    const std::optional<Parameters> fields = digest_fields(header.value);
    if (!fields || !can_answer(*fields)) continue;
    const std::string realm(fields->get("realm"));
    const std::string name = from_proxy ? "Proxy-Authorization" : "Authorization";
    auto credential = std::ranges::find(credentials, realm, &Credential::realm);
    if (credential == credentials.end()) credential = std::ranges::find(credentials, "", &Credential::realm);
    if (credential == credentials.end() || std::ranges::find(answered, name + realm) != answered.end())
      continue;
    const std::size_t earlier = std::erase_if(request.headers.all(), [&](const Header& old) {
      return old.name == name && digest_fields(old.value).value_or(Parameters()).get("realm") == realm;
    });
    if (earlier > 0 && !same(fields->get("stale"), "true")) return false;  // The password is wrong.
    request.headers.add(name, authorization(*fields, *credential, cnonce, request));
    answered.push_back(name + realm);
  }
  return !answered.empty();
}

}  // namespace tercet::sip
