#include "control/sip/fields.hpp"

#include <osipparser2/osip_parser.h>

#include <algorithm>
#include <array>
#include <memory>

namespace tercet::sip {
namespace {

/// Runs one of libosip2's parsers. Null if the text does not fit its grammar.
template <class T>
std::unique_ptr<T, void (*)(T*)> parse_with(int (*create)(T**), int (*parse)(T*, const char*),
                                            void (*destroy)(T*), std::string_view text) {
  // By default libosip2 prints its complaints, with the caller's text in them.
  [[maybe_unused]] static const bool silenced = [] {
    osip_trace_initialize_func(TRACE_LEVEL0,
                               [](const char*, int, osip_trace_level_t, const char*, va_list) {});
    return true;
  }();
  T* raw = nullptr;
  create(&raw);
  std::unique_ptr<T, void (*)(T*)> result(raw, destroy);
  if (result && parse(raw, std::string(text).c_str()) != 0) result.reset();
  return result;
}

std::string_view or_empty(const char* text) { return text != nullptr ? trim(text) : ""; }

Parameters parameters_of(const osip_list_t& list) {
  Parameters parameters;
  osip_list_iterator_t at{};
  for (void* item = osip_list_get_first(&list, &at); item != nullptr; item = osip_list_get_next(&at)) {
    const auto* parameter = static_cast<const osip_uri_param_t*>(item);
    parameters.add(or_empty(parameter->gname), std::string(or_empty(parameter->gvalue)));
  }
  return parameters;
}

/// 0 if there is none; nothing if it is not a port.
std::optional<std::uint16_t> port_of(const char* text) {
  return or_empty(text).empty() ? 0 : to_number<std::uint16_t>(or_empty(text));
}

bool is_uri_text(std::string_view text) {
  return std::ranges::none_of(
      text, [](char c) { return static_cast<unsigned char>(c) <= ' ' || c == '<' || c == '>' || c == '"'; });
}

bool is_host(std::string_view host) {
  return !host.empty() && std::ranges::all_of(host, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '.' || c == ':' || c == '_';
  });
}

bool has_bad_escape(std::string_view text) {
  for (std::size_t at = text.find('%'); at != kNone; at = text.find('%', at + 1)) {
    if (at + 3 > text.size() || unescape(text.substr(at, 3)).size() != 1) return true;
  }
  return false;
}

/// Where the `@` after the user is, if there is one. A user may hold `?` and `=` (RFC 3261 §25.1), but real
/// Refer-To values also have an unescaped `@` in their headers, and only a header's name tells them apart.
std::size_t end_of_user(std::string_view text) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"Replaces", "Join", "Geolocation", "Subject", "Route", "From", "To", "Contact", "Diversion", "body"});
  const std::size_t at_sign = text.find('@');
  std::string_view headers = text.substr(0, at_sign);
  take_until(headers, '?');
  while (!headers.empty()) {
    const std::string_view header = take_until(headers, '&');
    const std::string_view name = header.substr(0, header.find('='));
    const bool hyphenated = is_host(name) && name.find('-') != kNone && name[0] >= 'A' && name[0] <= 'Z';
    if (name.size() < header.size() &&
        (hyphenated || std::ranges::any_of(kNames, [&](auto known) { return same(known, name); })))
      return kNone;
  }
  return at_sign;
}

/// Adds escaped `name=value` pairs.
void read_pairs(std::string_view text, char separator, Parameters& pairs) {
  while (!text.empty()) {
    std::string_view value = take_until(text, separator);
    const std::string name = unescape(take_until(value, '='));
    if (!name.empty()) pairs.add(name, unescape(value));
  }
}

}  // namespace

std::optional<Uri> Uri::parse(std::string_view text) {
  if (text.size() > kMaxSize || text.find(':') == kNone || !is_uri_text(text)) return std::nullopt;
  std::string_view rest = text;
  Uri uri{.scheme = lowercase(take_until(rest, ':'))};
  if (uri.scheme.empty() || rest.empty()) return std::nullopt;
  const std::size_t at_sign = end_of_user(rest);
  if (const std::size_t question = rest.find('?', at_sign != kNone ? at_sign : 0); question != kNone) {
    read_pairs(rest.substr(question + 1), '&', uri.headers);
    rest = rest.substr(0, question);
  }
  if (!uri.is_sip()) {
    uri.user = take_until(rest, ';');
    uri.parameters = Parameters(rest);
    return uri;
  }
  // libosip2 gets only the host and port: it cuts a user or parameter short at a bad escape or a NUL.
  if (at_sign != kNone) {
    const std::string_view user = rest.substr(0, std::min(at_sign, rest.find(':')));  // Less any password.
    if (has_bad_escape(user)) return std::nullopt;
    uri.user = unescape(user);
    rest.remove_prefix(at_sign + 1);
  }
  const auto parsed = parse_with(osip_uri_init, osip_uri_parse, osip_uri_free,
                                 "sip:user@" + std::string(take_until(rest, ';')));
  if (!parsed) return std::nullopt;
  const std::optional<std::uint16_t> port = port_of(parsed->port);
  if (!port || !is_host(or_empty(parsed->host))) return std::nullopt;
  uri.host = lowercase(or_empty(parsed->host));
  uri.port = *port;
  read_pairs(rest, ';', uri.parameters);
  return uri;
}

std::string Uri::dialled() const {
  std::string name = lowercase(std::string_view(user).substr(0, user.find(';')));
  if (name.find_first_not_of("+0123456789-.()") == std::string::npos)
    std::erase_if(name, [](char c) { return c != '+' && (c < '0' || c > '9'); });
  return name;
}

Uri Uri::plain() const {
  Uri result{scheme, user, host, port};
  for (const std::string_view name : {"transport", "user", "gr"}) {
    if (parameters.has(name)) result.parameters.add(name, std::string(parameters.get(name)));
  }
  return result;
}

bool Uri::is_service() const {
  const std::string name = dialled();
  if (scheme == "urn") return name.starts_with("service:");
  return (is_sip() || scheme == "tel") && (name == "112" || name == "911" || name == "999" || name == "sos");
}

std::string Uri::address() const {
  if (scheme.empty()) return {};
  if (!is_sip()) return scheme + ":" + user;
  std::string text = scheme + ":" + (user.empty() ? "" : escape(user, "&=+$,;/") + "@");
  text += host.find(':') == kNone ? host : "[" + host + "]";
  return port == 0 ? text : text + ":" + std::to_string(port);
}

std::string Uri::to_string() const {
  std::string text = address();
  for (const auto& [name, value] : parameters.all()) {
    text += ";" + escape(name, "[]/:&+$") + (value.empty() ? "" : "=" + escape(value, "[]/:&+$"));
  }
  return text;
}

bool Uri::same_party(const Uri& other) const {
  if (!is_sip() || !other.is_sip()) return same(address(), other.address());
  return user == other.user && host == other.host && (port == other.port || port == 0 || other.port == 0);
}

// Read here and not by libosip2, which gives up on display names that callers really have.
std::optional<NameAddress> NameAddress::parse(std::string_view text) {
  text = trim(text);
  std::size_t name_end = 0;
  if (text.starts_with('"')) {
    for (name_end = 1; name_end < text.size() && text[name_end] != '"';)
      name_end += text[name_end] == '\\' ? 2 : 1;
  }
  std::size_t open = text.find('<', name_end);
  if (open == kNone && name_end > 0) open = text.rfind('<');  // The closing quote is missing.
  // A `<` inside a quoted parameter of a bare URI opens nothing.
  if (name_end == 0 && open != kNone && text.substr(0, open).find("=\"") != kNone) open = kNone;

  NameAddress parsed;
  if (open == kNone) {
    parsed.uri = trim(take_until(text, ';'));
  } else {
    parsed.display_name = unquote(trim(text.substr(0, open)));
    text.remove_prefix(open + 1);
    parsed.uri = trim(take_until(text, '>'));
  }
  parsed.parameters = Parameters(text);
  return parsed.uri.empty() ? std::nullopt : std::optional(std::move(parsed));
}

std::string NameAddress::to_string() const {
  return (display_name.empty() ? "" : quote(display_name) + " ") + "<" + uri + ">";
}

std::optional<Via> Via::parse(std::string_view text) {
  const auto parsed = parse_with(osip_via_init, osip_via_parse, osip_via_free, text);
  if (!parsed) return std::nullopt;
  return Via{lowercase(or_empty(parsed->protocol)), std::string(or_empty(parsed->host)),
             port_of(parsed->port).value_or(0), parameters_of(parsed->via_params)};
}

std::optional<CSeq> CSeq::parse(std::string_view text) {
  const std::optional<std::uint32_t> number = to_number<std::uint32_t>(take_word(text));
  return number && !text.empty() ? std::optional(CSeq{*number, std::string(text)}) : std::nullopt;
}

std::string tag_of(std::string_view name_address) {
  const std::optional<NameAddress> parsed = NameAddress::parse(name_address);
  return parsed ? std::string(parsed->tag()) : "";
}

std::optional<Uri> uri_of(std::string_view name_address) {
  const std::optional<NameAddress> parsed = NameAddress::parse(name_address);
  return parsed ? Uri::parse(parsed->uri) : std::nullopt;
}

}  // namespace tercet::sip
