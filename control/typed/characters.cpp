#include "control/typed/characters.hpp"

#include <fmt/core.h>
#include <unicode/normalizer2.h>
#include <unicode/uchar.h>

namespace tercet::typed {
namespace {

std::u32string code_points(std::string_view text) {
  const auto decoded = icu::UnicodeString::fromUTF8(text);
  std::u32string all;
  for (std::int32_t at = 0; at < decoded.length(); at = decoded.moveIndex32(at, 1))
    all.push_back(static_cast<char32_t>(decoded.char32At(at)));
  return all;
}

bool is(UChar32 code, UProperty property) { return u_hasBinaryProperty(code, property) != 0; }

UChar32 nearest_ascii(UChar32 code) {
  constexpr UChar32 kFullWidthOffset = 0xFEE0;
  constexpr UChar32 kHyphenBullet = 0x2043;
  if (code >= '!' + kFullWidthOffset && code <= '~' + kFullWidthOffset) return code - kFullWidthOffset;
  if (is(code, UCHAR_WHITE_SPACE)) return ' ';
  if (is(code, UCHAR_DASH) || code == kHyphenBullet) return '-';
  return u_charDigitValue(code) >= 0 ? '0' + u_charDigitValue(code) : code;
}

}  // namespace

std::string plain(std::string_view text) {
  icu::UnicodeString kept;
  for (const char32_t each : code_points(text)) {
    const auto code = static_cast<UChar32>(each);
    if (!is(code, UCHAR_DEFAULT_IGNORABLE_CODE_POINT)) kept.append(nearest_ascii(code));
  }
  kept.trim();
  if (kept.length() >= 2 && is(kept[0], UCHAR_QUOTATION_MARK) &&
      is(kept[kept.length() - 1], UCHAR_QUOTATION_MARK))
    kept.retainBetween(1, kept.length() - 1).trim();
  std::string result;
  return kept.toUTF8String(result);
}

std::string hidden_character(std::string_view text) {
  for (const char32_t each : code_points(text)) {
    const auto code = static_cast<UChar32>(each);
    if (code > '~' && (is(code, UCHAR_DEFAULT_IGNORABLE_CODE_POINT) || is(code, UCHAR_WHITE_SPACE)))
      return fmt::format("U+{:04X}", code);
  }
  return {};
}

std::string folded(std::string_view text) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* folding = icu::Normalizer2::getNFKCCasefoldInstance(status);
  if (folding == nullptr) return plain(text);
  std::string result;
  return folding->normalize(icu::UnicodeString::fromUTF8(plain(text)), status).toUTF8String(result);
}

}  // namespace tercet::typed
