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

/// Such as `112,911` or `112 / 911`.
bool is_several(std::string text) {
  std::ranges::replace_if(text, [](char c) { return c == '/' || c == ';'; }, ' ');
  const std::vector<std::string_view> pieces = sip::split(text, ' ');
  const auto is_emergency = [](std::string_view piece) {
    return sip::Uri{.scheme = "tel", .user = std::string(piece)}.is_service();
  };
  return text.find(',') != std::string::npos ||
         (pieces.size() > 1 && std::ranges::all_of(pieces, is_emergency));
}

/// Such as `555-O100` or `5550100x12`.
bool is_nearly_a_number(const std::string& text) {
  return text.find_first_of("+(0123456789") == 0 &&
         std::ranges::count_if(text, [](unsigned char c) { return std::isdigit(c) != 0; }) >= 3;
}

bool has_letter(std::string_view text) {
  return std::ranges::any_of(text, [](unsigned char c) { return std::isalpha(c) != 0; });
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
