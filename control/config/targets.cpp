#include "control/config/targets.hpp"

#include <fmt/core.h>

#include "control/config/values.hpp"
#include "control/typed/characters.hpp"
#include "control/typed/targets.hpp"

namespace tercet::config {
namespace {

bool is_service_urn(const std::string& text) { return sip::lowercase(text).starts_with("urn:service:"); }

std::string dialled_form(const std::string& text) {
  return sip::Uri{.user = is_service_urn(text) ? text.substr(4) : text}.dialled();
}

bool can_be_dialled(const std::string& text) {
  const std::string name = dialled_form(text);
  return !name.empty() && (is_service_urn(text) || name.find_first_of(":@ ") == std::string::npos);
}

bool is_our_own(const std::string& name) {
  return name == "echo" || name == focus::kFactory || name == focus::kTranscoder ||
         name.starts_with("service:test");
}

std::size_t digits_in(std::string_view text) {
  return static_cast<std::size_t>(
      std::ranges::count_if(text, [](unsigned char c) { return std::isdigit(c) != 0; }));
}

/// Such as `112,911`, `112 / 911` or `555-0100 555-0101`.
bool is_several(std::string text) {
  constexpr std::size_t kSubscriberDigits = 7;
  std::ranges::replace_if(text, [](char c) { return c == '/' || c == ';'; }, ' ');
  const std::vector<std::string_view> pieces = sip::split(text, ' ');
  const auto is_emergency = [](std::string_view piece) {
    return sip::Uri{.scheme = "tel", .user = std::string(piece)}.is_service();
  };
  const auto is_whole = [](std::string_view piece) { return digits_in(piece) >= kSubscriberDigits; };
  return text.find(',') != std::string::npos || std::ranges::count_if(pieces, is_whole) > 1 ||
         (pieces.size() > 1 && std::ranges::all_of(pieces, is_emergency));
}

/// Such as `555-O100`, `O2079460000` or `5550100x12`.
bool is_nearly_a_number(const std::string& text) {
  const std::size_t digits = digits_in(text);
  return digits >= 3 && (!has_letter(text.substr(0, 1)) || (digits >= 6 && !has_letter(text.substr(1))));
}

/// The service URN that `name` is a slip for, if any. Those of RFC 5031 §4.2 are known, and others may exist.
std::string urn_meant(const std::string& name) {
  constexpr std::string_view kPrefix = "service:";
  constexpr auto kServices = std::to_array<std::string_view>(
      {"sos", "sos.ambulance", "sos.animal-control", "sos.fire", "sos.gas", "sos.marine", "sos.mountain",
       "sos.physician", "sos.poison", "sos.police"});
  const bool is_urn = name.starts_with(kPrefix);
  const std::string service = name.substr(is_urn ? kPrefix.size() : 0, 64);
  const auto distance = [&](std::string_view each) { return edit_distance(each, service); };
  const std::string_view closest = *std::ranges::min_element(kServices, {}, distance);
  const bool slipped =
      is_urn ? closest != service && distance(closest) <= 2 : closest == service && service != "sos";
  return slipped ? "urn:service:" + std::string(closest) : "";
}

bool has_known_transport(const sip::Uri& uri) {
  const std::string transport = sip::lowercase(uri.parameters.get("transport"));
  return transport.empty() || transport == "udp" || transport == "tcp" || transport == "tls";
}

/// What goes wrong in any URI.
sip::Uri to_checked_uri(Config& config, const std::string& text, std::string_view example) {
  sip::Uri uri = to_uri(text, example);
  const std::string tidy = typed::tidy_uri(text);
  const std::size_t at_sign = tidy.find('@');
  if (uri.is_sip() && !has_letter(uri.host) && !Address::from_host(uri.host)) {
    config.warn(fmt::format("{} is taken as a host, but is no host name or IP address. Write it like {}",
                            sip::quote(uri.host), example));
  } else if (uri.is_sip() && at_sign != std::string::npos &&
             tidy.find(':', typed::scheme_of(tidy).empty() ? 0 : uri.scheme.size() + 1) < at_sign) {
    config.warn(
        fmt::format("this is read as {}, since what follows a colon in the user part is dropped. "
                    "Write it like {}",
                    uri.address(), example));
  } else if (const std::string hidden = typed::hidden_character(uri.user); !hidden.empty()) {
    config.warn("the user part has the invisible character " + hidden + ". Type it again");
  } else if (sip::lowercase(uri.user).starts_with("sip;")) {
    config.warn(sip::quote(uri.user) + " is taken as the user. Write sip: with a colon");
  } else if (!has_known_transport(uri)) {
    config.warn("the bridge has no transport " + sip::quote(uri.parameters.get("transport")) +
                ". It has udp, tcp and tls");
  } else if (uri.scheme == "tel" && !typed::phone_number(tidy)) {
    config.warn(sip::quote(uri.user) + " is not a telephone number");
  }
  return uri;
}

}  // namespace

std::string to_dialled(Config& config, const std::string& text) {
  const std::string tidy = typed::plain(text);
  const std::optional<std::string> number = typed::phone_number(text);
  const bool tidy_is_usable = can_be_dialled(tidy) && !is_our_own(dialled_form(tidy));
  if (!number && !tidy_is_usable && !can_be_dialled(text))
    expected("one number, a name, or a URN such as urn:service:sos.police", text);
  std::string name = number.value_or(dialled_form(tidy_is_usable ? tidy : text));
  if (is_our_own(name)) throw UsageError(sip::quote(text) + " is the bridge's own");
  if (is_several(tidy)) {
    config.warn(fmt::format("{} is read as the one number {}. Give each number its own quotes",
                            sip::quote(text), sip::quote(name)));
  } else if (const std::string urn = urn_meant(name); !urn.empty()) {
    config.warn(sip::quote(text) + " is no known emergency service. Did you mean " + urn + "?");
  } else if (!number && (!tidy_is_usable || is_nearly_a_number(tidy))) {
    config.warn(sip::quote(text) +
                " is not a telephone number, so it is taken as a name to be dialled as it is");
  }
  return name;
}

sip::Uri to_server(Config& config, const std::string& text) {
  return to_checked_uri(config, text, "sip:gateway.example.org");
}

sip::Uri to_party(Config& config, const std::string& text) {
  if (const std::optional<std::string> number = typed::bare_number(text))
    return typed::uri_of_number(*number, "");
  sip::Uri uri = to_checked_uri(config, text, "sip:name@host");
  if (uri.is_sip() && uri.user.empty() && uri.port == 0 && has_letter(uri.host) &&
      uri.host.find_first_of(".:") == std::string::npos && uri.host != "localhost")
    config.warn(fmt::format("{0} is taken as a host. If it is a user, write sip:{1}@ and their domain",
                            sip::quote(uri.host), uri.host));
  return uri;
}

}  // namespace tercet::config
