#include "control/config/syntax_error.hpp"

#include "control/sip/syntax.hpp"
#include "control/typed/characters.hpp"

namespace tercet::config {
namespace {

bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(parts, [&](std::string_view part) { return text.find(part) != sip::kNone; });
}

/// Such as `1,000`, `15 s` or `75%`.
bool is_quantity(std::string_view value) {
  const std::size_t end = value.find_first_not_of("0123456789. ");
  const auto is_unit = [](unsigned char c) { return std::isalpha(c) != 0 || c == '%'; };
  return end != 0 && end != sip::kNone &&
         (value[end] == ',' || std::ranges::all_of(value.substr(end), is_unit));
}

std::string remedy_for(std::string_view line) {
  if (has_any(line, {"\u2018", "\u2019", "\u201C", "\u201D", "\u201E", "\u00AB", "\u00BB"}))
    return ". Use straight quotes";
  if (const std::string hidden = typed::hidden_character(line); !hidden.empty())
    return ". The line has the invisible character " + hidden + ", as pasted text may. Type it again";
  if (sip::trim(line).starts_with("```"))
    return ". Take out the lines of backticks, which came with the example";
  if (has_any(line, {"\\"})) return ". Put text with backslashes in 'single quotes'";
  sip::take_until(line, '=');
  const std::string_view value = sip::trim(sip::take_until(line, '#'));
  if (sip::same(value, "true") || sip::same(value, "false")) return ". Write true and false in lower case";
  for (const std::string_view word : {"yes", "no", "on", "off"}) {
    if (sip::same(value, word)) return ". Write true or false, and put text in quotes";
  }
  if (value.empty() || has_any(value, {"\"", "'"})) return {};
  if (is_quantity(value))
    return ". Write an amount as a plain number such as 1000 or 1.5, with no unit, and a list as [\"112\", "
           "\"911\"]";
  return value.starts_with('[')
             ? ". Put each text and each telephone number in quotes, as in [\"000\", \"112\"]"
             : ". Put text and telephone numbers in quotes, as in " + sip::quote(value);
}

}  // namespace

std::string explain_syntax_error(std::string_view line, std::string_view description) {
  const std::string cause(description);
  if (has_any(description, {"utf-8"})) return cause + ". Save the file as UTF-8";
  // The parser quotes what it could not read.
  for (const std::string secret : {"password", "token"}) {
    if (has_any(sip::lowercase(line), {secret}))
      return "this is not valid TOML. Put the " + secret + " in 'single quotes'";
  }
  return has_any(description, {"redefine"}) ? cause : cause + remedy_for(line);
}

}  // namespace tercet::config
