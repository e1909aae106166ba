// The five-bit code of text telephones (TIA-825-A, V.18 Annex A), and how other text is fitted into it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tercet::codecs::baudot {

using Code = std::uint8_t;

inline constexpr Code kSpace = 4;
inline constexpr Code kFigures = 27;
inline constexpr Code kLetters = 31;

/// What a TTY shows for one character of valid UTF-8: usually one character, at most four, and none for an
/// accent that stands alone.
std::string transliterate(std::string_view character);

class Encoder {
 public:
  /// The shift code is repeated after this many characters without one.
  static constexpr int kLongestRun = 72;

  /// Takes a character from transliterate(), or backspace, CR or LF.
  std::vector<Code> encode(char character);
  /// The far end's shift is no longer known, so the next character begins with one.
  void restart() { since_shift_ = kLongestRun; }

 private:
  bool figures_ = false;
  bool after_space_ = false;
  int since_shift_ = kLongestRun;
};

/// Whether a space takes the sender back to letters. Real ones differ.
enum class Unshift : std::uint8_t { automatic, always, never };

class Decoder {
 public:
  explicit Decoder(Unshift unshift = Unshift::automatic) : unshift_(unshift) {}

  /// Nothing for a shift code.
  std::optional<char> decode(Code code);
  /// For a code whose `lost` bits are unknown. It may have been a change of shift.
  void skip(Code code, Code lost);
  /// For a loss that may have taken the space after a word, and the shift that follows it.
  void skip_space() { decode(kSpace); }
  /// Whether that code's meaning hangs on a shift that a loss may have taken. Ask before decode().
  [[nodiscard]] bool in_doubt(Code code) const;
  /// For what we sent: a TTY has one shift for both directions.
  void follow(Code code);

 private:
  [[nodiscard]] bool shows_letters(Code code) const;

  Unshift unshift_;
  bool figures_ = false;
  bool space_in_figures_ = false;  ///< The last code was one.
  bool in_word_ = false;
  bool doubts_shift_ = false;  ///< Until a shift code or a space.
  bool keeps_shift_ = false;   ///< It has sent the letters shift after such a space.
  bool renews_shift_ = false;  ///< It has sent the figures shift after one.
};

}  // namespace tercet::codecs::baudot
