#include "codecs/baudot.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <utility>

namespace tercet::codecs::baudot {
namespace {

// By code. The two shifts stand as '^'.
constexpr std::string_view kLetterSet = "\bE\nA SIU\rDRJNFCKTZLWHYPQOBG^MXV^";
constexpr std::string_view kFigureSet = "\b3\n- \a87\r$4',!:(5\")2=6019?+^./;^";

constexpr auto kStandIns = std::to_array<std::pair<std::u32string_view, std::string_view>>({
    {U"@", "(AT)"},
    {U"#", "$"},
    {U"%", "/"},
    {U"&", "+"},
    {U"*", "."},
    {U"_\t", " "},
    {U"<", "("},
    {U">", ")"},
    // Phones put these in place of plain dashes and quotes.
    {U"‐‒–—−", "-"},
    {U"“”„«»", "\""},
    // Letters that Unicode does not take apart.
    {U"Æ", "A"},
    {U"ÐĐ", "D"},
    {U"Ħ", "H"},
    {U"Ł", "L"},
    {U"Ŋ", "N"},
    {U"ØŒ", "O"},
    {U"ßẞ", "S"},
    {U"ÞŦ", "T"},
});

}  // namespace

std::string transliterate(std::string_view character) {
  utf8proc_int32_t code = 0;
  utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(character.data()), std::ssize(character), &code);
  const utf8proc_category_t category = utf8proc_category(code);
  if (category == UTF8PROC_CATEGORY_MN) return "";
  std::array<utf8proc_int32_t, 20> parts{};
  const auto options =
      static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_STRIPMARK);
  // "½" comes apart into three, and showing only the first would be wrong.
  const bool single = utf8proc_decompose_char(code, parts.data(), parts.size(), options, nullptr) == 1;
  const auto plain = static_cast<char32_t>(utf8proc_toupper(single ? parts[0] : code));
  for (const auto& [originals, stand_in] : kStandIns) {
    if (originals.find(plain) != std::u32string_view::npos) return std::string(stand_in);
  }
  const char ascii = plain >= ' ' && plain < '^' ? static_cast<char>(plain) : '^';
  const bool known = ascii != '^' && (kLetterSet.find(ascii) != std::string_view::npos ||
                                      kFigureSet.find(ascii) != std::string_view::npos);
  return {known ? ascii : '\''};
}

std::vector<Code> Encoder::encode(char character) {
  const std::size_t letter = kLetterSet.find(character);
  const std::size_t figure = kFigureSet.find(character);
  const bool in_both = letter == figure;
  const bool figures = in_both ? figures_ : letter == std::string_view::npos;
  std::vector<Code> codes;
  // After a space among figures, receivers differ on which shift they are in.
  if (figures != figures_ || since_shift_ >= kLongestRun || (figures && after_space_ && !in_both)) {
    codes.push_back(figures ? kFigures : kLetters);
    since_shift_ = 0;
    after_space_ = false;
  }
  codes.push_back(static_cast<Code>(figures ? figure : letter));
  figures_ = figures;
  after_space_ = character == ' ' || (after_space_ && in_both);
  ++since_shift_;
  return codes;
}

std::optional<char> Decoder::decode(Code code) {
  if (std::exchange(space_in_figures_, false)) {
    keeps_shift_ = keeps_shift_ || code == kLetters;
    renews_shift_ = renews_shift_ || code == kFigures;
    const bool stays =
        unshift_ == Unshift::automatic ? keeps_shift_ && !renews_shift_ : unshift_ == Unshift::never;
    figures_ = stays;
  }
  follow(code);
  space_in_figures_ = figures_ && code == kSpace;
  in_word_ = code != kSpace && kLetterSet[code] != '\r' && kLetterSet[code] != '\n';
  doubts_shift_ = doubts_shift_ && code != kSpace && !shows_letters(code);
  if (code == kLetters || code == kFigures) return std::nullopt;
  return (figures_ ? kFigureSet : kLetterSet)[code];
}

void Decoder::skip(Code code, Code lost) {
  const Code other_shift = figures_ && !space_in_figures_ ? kLetters : kFigures;
  // Figures seldom begin in the middle of a word, so letters there are taken to go on. The lost code may have
  // been a space, though, and the next a shift.
  const bool in_letters = std::exchange(in_word_, false) && !figures_;
  doubts_shift_ = doubts_shift_ || ((code | lost) == (other_shift | lost) && !in_letters);
}

/// As figures, these codes are signs that no number has.
bool Decoder::shows_letters(Code code) const {
  return !figures_ && std::string_view("HJSVZ").find(kLetterSet[code]) != std::string_view::npos;
}

bool Decoder::in_doubt(Code code) const {
  return doubts_shift_ && kLetterSet[code] != kFigureSet[code] && !shows_letters(code);
}

void Decoder::follow(Code code) {
  if (code != kLetters && code != kFigures) return;
  figures_ = code == kFigures;
  space_in_figures_ = doubts_shift_ = false;
}

}  // namespace tercet::codecs::baudot
