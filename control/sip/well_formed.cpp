#include "control/sip/well_formed.hpp"

#include <algorithm>
#include <cctype>

#include "codecs/t140.hpp"

namespace tercet::sip {
namespace {

constexpr std::size_t kLongestText = 512;

/// Escapes that are there already stay.
std::string escape_rest(std::string_view text, std::string_view safe) {
  std::string escaped;
  for (; !text.empty(); text.remove_prefix(1)) {
    const bool is_escape = text[0] == '%' && unescape(text.substr(0, 3)).size() == 1 && text.size() >= 3;
    escaped += is_escape ? "%" : escape(text.substr(0, 1), safe);
  }
  return escaped;
}

}  // namespace

bool is_plain_token(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("-.!%*_+`'~").find(static_cast<char>(c)) != kNone;
  });
}

std::string well_formed_uri(std::string_view text) {
  text = trim(text);
  const std::string_view first = text.substr(0, text.find(':'));
  const bool has_scheme = first.size() < text.size() && is_plain_token(first) &&
                          std::isalpha(static_cast<unsigned char>(first[0])) != 0;
  if (!has_scheme && text.find('@') == kNone) return {};
  const std::string scheme = has_scheme ? lowercase(first) : "sip";
  std::string rest(trim(has_scheme ? text.substr(first.size() + 1) : text));
  if (scheme == "tel") std::erase(rest, ' ');
  std::string uri = scheme + ":";
  const std::size_t at = rest.rfind('@', rest.find('?'));
  if (scheme.starts_with("sip") && at != kNone) {
    uri += at == 0 ? "" : escape_rest(std::string_view(rest).substr(0, at), "&=+$,;/:") + "@";
    rest.erase(0, at + 1);
  }
  uri += escape_rest(trim(rest), scheme.starts_with("http") ? ";/?:@&=+$,[]#" : ";/?:@&=+$,[]");
  return Uri::parse(uri) ? uri : "";
}

NameAddress well_formed(NameAddress address) {
  address.display_name = codecs::t140::printable(address.display_name, kLongestText);
  std::string uri = well_formed_uri(address.uri);
  if (uri.empty() && address.display_name.empty())
    address.display_name = codecs::t140::printable(address.uri, kLongestText);
  address.uri = uri.empty() ? "sip:unknown@unknown.invalid" : std::move(uri);
  return address;
}

std::string well_formed_reference(std::string_view value) {
  const std::optional<NameAddress> address = NameAddress::parse(value);
  if (!address || well_formed_uri(address->uri).empty()) return {};
  return well_formed(*address).to_string() + well_formed(address->parameters);
}

std::string well_formed(const Parameters& parameters) {
  std::string text;
  for (const auto& [name, value] : parameters.all()) {
    if (!is_plain_token(name)) continue;
    text += ";" + name;
    if (!value.empty())
      text += "=" + (is_plain_token(value) ? value : quote(codecs::t140::printable(value, kLongestText)));
  }
  return text;
}

}  // namespace tercet::sip
