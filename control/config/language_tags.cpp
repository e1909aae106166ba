#include "control/config/language_tags.hpp"

#include <fmt/core.h>

#include "control/sdp/language_codes.hpp"
#include "control/typed/characters.hpp"

namespace tercet::config {
namespace {

std::string suggest_code(const std::string& code) {
  return code.empty() ? "" : ". Did you mean " + sip::quote(code) + "?";
}

/// Such as `en-ASL`, of which only the first part counts.
bool hides_sign_language(const std::string& tag) {
  const std::vector<std::string_view> parts = sip::split(tag, '-');
  return !sdp::is_sign_language(tag) && std::ranges::any_of(parts, sdp::is_sign_language);
}

}  // namespace

std::string to_language(Config& config, const std::string& text) {
  const std::string written = typed::plain(text);
  std::string tag = sdp::normal_tag(written);
  const std::string code = tag.substr(0, tag.find('-'));
  if (!sdp::is_language_tag(tag) || code.size() < 2 || code.size() > 3) {
    throw UsageError(fmt::format(
        "expected a language tag, such as en, sv-FI or ase for American Sign Language, not {}{}",
        sip::quote(text), suggest_code(sdp::code_for_name(sip::trim(written.substr(0, written.find('(')))))));
  }
  if (sip::same(written, "asl") || sip::same(written, "bsl"))
    expected("a tag, which is ase for American and bfi for British Sign Language", text);
  if (code == "sgn") {
    config.warn(sip::quote(text) + " names no one sign language. Use its own code, such as ase or bfi");
  } else if (hides_sign_language(tag)) {
    config.warn(
        fmt::format("{} is read as the spoken language {}. Give a sign language by its own code, such as ase",
                    sip::quote(text), sip::quote(code)));
  } else if (sip::same(written, "isl")) {
    config.warn(sip::quote(text) +
                " is read as Icelandic (is). Irish Sign Language is isg, and Indian is ins");
  } else if (!sdp::is_known_code(code) && !sdp::is_sign_language(tag)) {
    config.warn(
        fmt::format("{} is not a language that the bridge knows, so only callers who send that very "
                    "code will match it{}",
                    sip::quote(text), suggest_code(sdp::code_for_country(code))));
  }
  return tag;
}

sdp::Tags to_languages(Config& config, Values values) {
  sdp::Tags tags;
  for (const std::string& value : split_at_commas(values)) tags.push_back(to_language(config, value));
  return tags;
}

}  // namespace tercet::config
