#include "control/sdp/language_codes.hpp"

#include <unicode/locid.h>

#include <algorithm>
#include <map>

namespace tercet::sdp {
namespace {

/// The codes that ISO 639-2 has for libraries.
constexpr std::string_view kBibliographic =
    "alb arm baq bur chi cze dut fre geo ger gre ice mac mao may per rum slo tib wel";

bool is_code(std::string_view text) {
  return (text.size() == 2 || text.size() == 3) &&
         std::ranges::all_of(text, [](char c) { return c >= 'a' && c <= 'z'; });
}

icu::UnicodeString name_in(const icu::Locale& language, const icu::Locale& reader) {
  icu::UnicodeString name;
  return language.getDisplayLanguage(reader, name);
}

}  // namespace

std::string preferred_code(const std::string& code) {
  if (!is_code(code)) return code;
  // Queues compare languages all the time. There are at most 18,252 codes to remember.
  thread_local std::map<std::string, std::string> known{
      {"nb", "no"}, {"nob", "no"}, {"nn", "no"}, {"nno", "no"}, {"und", "und"}};
  const auto [entry, is_new] = known.try_emplace(code);
  if (is_new) entry->second = icu::Locale::createCanonical(code.c_str()).getLanguage();
  return entry->second;
}

std::string shortest_code(const std::string& code) {
  if (!is_code(code) || code == "und") return code;
  if (code.size() == 3 && kBibliographic.find(code) != std::string_view::npos) return preferred_code(code);
  return icu::Locale(code.c_str()).getLanguage();
}

bool is_known_code(const std::string& code) {
  const std::string preferred = preferred_code(code);
  return is_code(code) && name_in(icu::Locale(preferred.c_str()), icu::Locale::getEnglish()) !=
                              icu::UnicodeString::fromUTF8(preferred);
}

std::string code_for_name(std::string_view name) {
  const auto wanted = icu::UnicodeString::fromUTF8(name);
  for (const char* const* code = icu::Locale::getISOLanguages(); *code != nullptr; ++code) {
    const icu::Locale language(*code);
    for (const icu::Locale* reader : {&icu::Locale::getEnglish(), &language}) {
      if (name_in(language, *reader).caseCompare(wanted, 0) == 0) return *code;
    }
  }
  return {};
}

std::string code_for_country(const std::string& country) {
  if (country.size() != 2 || !is_code(country)) return {};
  icu::Locale locale("und", country.c_str());
  if (*locale.getISO3Country() == '\0') return {};
  UErrorCode status = U_ZERO_ERROR;
  locale.addLikelySubtags(status);
  return locale.getLanguage();
}

}  // namespace tercet::sdp
