#include "control/typed/targets.hpp"

#include "control/typed/characters.hpp"

namespace tercet::typed {
namespace {

using sip::kNone;

constexpr std::string_view kDigits = "0123456789";

void erase_all(std::string& text, std::string_view part) {
  for (std::size_t at = 0; (at = text.find(part, at)) != kNone;) text.erase(at, part.size());
}

/// Three or four short groups, as in 10.0.0.5 and in the slips 10.0.5 and 10.0.0.256.
bool looks_like_ipv4(std::string_view text) {
  const std::vector<std::string_view> groups = sip::split(text, '.');
  return (groups.size() == 3 || groups.size() == 4) && std::ranges::all_of(groups, [](std::string_view each) {
           return each.size() <= 3 && each.find_first_not_of(kDigits) == kNone;
         });
}

std::string unwrapped(std::string_view written) {
  const std::string text = plain(written);
  const std::size_t open = text.rfind('<');
  return open != kNone && text.ends_with('>') ? plain(text.substr(open + 1, text.size() - open - 2)) : text;
}

}  // namespace

std::optional<std::string> phone_number(std::string_view text) {
  std::string number = unwrapped(text);
  if (scheme_of(number) == "tel") number = plain(sip::unescape(number.substr(4, number.find(';') - 4)));
  if (number.starts_with('\'')) number.erase(0, 1);  // How a spreadsheet is told to keep the plus or zeros.
  erase_all(number, "\u00B7");                       // A middle dot.
  erase_all(number, " ");
  // The bracketed 0 after a country's code is dialled only from within that country.
  const std::size_t start = number.starts_with('(') ? 1 : 0;
  if (number.find('+') == start || number.find("00") == start) erase_all(number, "(0)");
  std::erase_if(number, [](char c) { return std::string_view("-./()[]").find(c) != kNone; });
  const std::size_t plus = number.starts_with('+') ? 1 : 0;
  if (number.find_first_of(kDigits) == kNone || number.find_first_not_of("0123456789*#", plus) != kNone ||
      number.size() - plus > kMaxDigits)
    return std::nullopt;
  return number;
}

std::optional<std::string> bare_number(std::string_view text) {
  std::string rest = unwrapped(text);
  const std::string_view scheme = scheme_of(rest);
  if (scheme == "sip") rest.erase(0, 4);
  return scheme == "tel" || looks_like_ipv4(rest) ? std::nullopt : phone_number(rest);
}

sip::Uri uri_of_number(const std::string& number, const std::string& domain) {
  sip::Uri uri{.scheme = "sip", .user = number, .host = domain};
  if (number.starts_with('+')) uri.parameters.add("user", "phone");
  return uri;
}

std::string_view scheme_of(std::string_view text) {
  const std::size_t colon = text.find(':');
  for (const std::string_view scheme : {"sip", "sips", "tel", "urn"}) {
    if (colon != kNone && sip::same(text.substr(0, colon), scheme)) return scheme;
  }
  return {};
}

std::string tidy_uri(std::string_view text) {
  std::string rest = unwrapped(text);
  std::string scheme(scheme_of(rest));
  if (scheme.empty() && (rest.find('@') == kNone || rest.find(':') < rest.find('@'))) return rest;
  if (!scheme.empty()) rest = sip::trim(std::string_view(rest).substr(scheme.size() + 1));
  if (scheme.empty()) scheme = "sip";
  const std::size_t end = std::min(rest.find_first_of("@;"), rest.size());
  // Dashes and dots are left in: they may be part of an account's name.
  if (rest.find_first_of(" (/") < end && (scheme == "tel" || rest.find('@') != kNone)) {
    const bool has_slashes = scheme != "tel" && rest.find('/') < end;
    if (const auto number = phone_number(rest.substr(0, end)); number && !has_slashes)
      rest.replace(0, end, sip::escape(*number, "+"));
  }
  return scheme + ":" + rest;
}

}  // namespace tercet::typed
