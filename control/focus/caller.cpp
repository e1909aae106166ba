#include "control/focus/caller.hpp"

#include <algorithm>

#include "codecs/t140.hpp"
#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {

constexpr std::size_t kShortestPrivateNumber = 7;
constexpr std::size_t kDigitsShown = 4;

bool asks_for_privacy(const sip::Headers& headers) {
  for (const std::string_view value : headers.list("Privacy")) {
    const sip::Parameters kinds(value);
    if (kinds.has("id") || kinds.has("user") || kinds.has("header")) return true;
  }
  return false;
}

std::string masked(std::string name) {
  std::string digits = name;
  std::erase_if(digits, [](char c) { return std::string_view("+-.() ").find(c) != std::string_view::npos; });
  const bool number = digits.size() >= kShortestPrivateNumber &&
                      std::ranges::all_of(digits, [](char c) { return c >= '0' && c <= '9'; });
  return number ? "***" + digits.substr(digits.size() - kDigitsShown) : std::move(name);
}

}  // namespace

Caller Caller::from(const sip::NameAddress& address, const sip::Headers& headers) {
  const std::optional<sip::Uri> uri = sip::Uri::parse(sip::well_formed_uri(address.uri));
  return {.uri = uri ? uri->address() : "sip:unknown@unknown.invalid",
          .display_name = codecs::t140::clean_name(address.display_name),
          .anonymous = asks_for_privacy(headers) || (uri && uri->host == "anonymous.invalid")};
}

void Caller::assert_identity(const sip::Headers& headers) {
  const std::vector<std::string_view> asserted = headers.list("P-Asserted-Identity");
  const std::optional<sip::NameAddress> address =
      asserted.empty() ? std::nullopt : sip::NameAddress::parse(asserted[0]);
  if (!address || sip::well_formed_uri(address->uri).empty()) return;
  const Caller real = from(*address, {});
  uri = real.uri;
  if (!real.display_name.empty()) display_name = real.display_name;
}

bool Caller::is(std::string_view other) const {
  const std::optional<sip::Uri> own = sip::Uri::parse(uri);
  const std::optional<sip::Uri> theirs = sip::Uri::parse(other);
  return own && theirs && own->host != "anonymous.invalid" && own->host != "unknown.invalid" &&
         own->same_party(*theirs);
}

mixer::Identity Caller::identity() const {
  if (anonymous)
    return {.name = "Anonymous",
            .cname = "anonymous@anonymous.invalid",
            .name_is_final = true,
            .anonymous = true};
  const sip::Uri parsed = sip::Uri::parse(uri).value_or(sip::Uri());
  const std::string user = masked(parsed.user.substr(0, parsed.user.find(';')));
  const std::string fallback = user.empty() ? parsed.host : user;
  return {.name = display_name.empty() ? fallback : masked(display_name),
          .cname = user.empty() || parsed.host.empty() ? fallback : user + "@" + parsed.host,
          .name_is_final = !display_name.empty()};
}

}  // namespace tercet::focus
