#include "control/api/http/guard.hpp"

#include <openssl/crypto.h>

#include "control/sip/syntax.hpp"
#include "rtp/address.hpp"

namespace tercet::api {
namespace {

bool names_this_machine(std::string_view host) {
  const std::size_t colon = host.rfind(':');
  if (colon != std::string_view::npos && !host.ends_with(']')) host = host.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return sip::same(host, "localhost") || Address::from_host(host).value_or(Address()).is_loopback();
}

}  // namespace

std::optional<Response> check_access(const Credentials& given, const std::string& token,
                                     bool listens_on_loopback) {
  if (!token.empty()) {
    std::string_view rest = given.authorization;
    const bool bearer = sip::same(sip::take_word(rest), "Bearer");
    const std::string_view shown = sip::trim(rest);
    if (bearer && shown.size() == token.size() &&
        CRYPTO_memcmp(shown.data(), token.data(), token.size()) == 0)
      return std::nullopt;
    return problem(401, given.authorization.empty()
                            ? "this bridge needs its token, as Authorization: Bearer TOKEN"
                            : "that is not the token");
  }
  if (!listens_on_loopback)
    return problem(403, "off loopback the API needs a token: set http.token or http.token_file");
  // A page elsewhere can have its own name resolve to us, and is then not "another site" to the browser.
  if (!names_this_machine(given.host))
    return problem(403, "without a token, Host must be localhost or a loopback address");
  const bool own_origin = given.origin.empty() || sip::same(given.origin, "http://" + given.host) ||
                          sip::same(given.origin, "https://" + given.host);
  if (!own_origin ||
      (!given.fetch_site.empty() && given.fetch_site != "same-origin" && given.fetch_site != "none"))
    return problem(403, "other web pages may not use the API");
  return std::nullopt;
}

}  // namespace tercet::api
