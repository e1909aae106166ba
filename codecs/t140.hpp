// T.140 text: UTF-8 with a few control codes (RFC 9071 §4).
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tercet::codecs::t140 {

inline constexpr std::string_view kBom = "\uFEFF";
inline constexpr std::string_view kLossMark = "\uFFFD";
inline constexpr std::string_view kNewLine = "\u2028";
inline constexpr std::string_view kRightToLeftOverride =
    "\xE2\x80\xAE";  // NOLINT(misc-misleading-bidirectional)
inline constexpr std::string_view kEndOfEmbedding = "\xE2\x80\xAC";
inline constexpr std::string_view kEndOfIsolate = "\xE2\x81\xA9";
inline constexpr std::string_view kRenditionReset = "\xC2\x9B\x30m";

/// Valid UTF-8 without BOMs. Each run of invalid bytes becomes one loss mark.
std::string clean(std::string_view bytes);

/// Safe in a log line or on a terminal: valid, on one line, without control codes, and at most `max_bytes`
/// long.
std::string printable(std::string_view bytes, std::size_t max_bytes);

/// Printable, and without square brackets, so that it cannot end its own label.
std::string clean_name(std::string_view bytes, std::size_t max_bytes = 64);

/// Code points in valid UTF-8.
std::size_t count_characters(std::string_view text);

/// The longest start of valid UTF-8 within both limits. Combining sequences stay whole where one fits.
std::string_view prefix(std::string_view text, std::size_t max_characters, std::size_t max_bytes);

/// How many bytes at the end begin a character that is not complete yet.
std::size_t incomplete_tail(std::string_view bytes);

/// Of valid UTF-8; empty if that is.
std::string_view first_point(std::string_view text);

/// What a backspace does: removes the last code point, if there is one and it is not a loss mark.
void pop_character(std::string& text);

/// What one code point means to somebody who looks for an author's label.
enum class Look : std::uint8_t {
  ordinary,
  blank,      ///< It shows as a space, or as nothing.
  bracket,    ///< A square one, or one that looks like it.
  embedding,  ///< It sets the direction of the text after it, up to U+202C.
  isolate,    ///< The same, up to U+2069.
};
Look look_of(std::string_view point);

/// Terminal cells taken by valid, printable UTF-8.
int columns(std::string_view text);

/// One character or one whole control sequence.
struct Unit {
  enum class Kind : std::uint8_t {
    character,  ///< Takes one place on the display.
    new_line,   ///< Also takes one place, even as CR LF.
    backspace,
    rendition,  ///< SGR.
    control,    ///< BEL, an escape sequence or a protocol string; takes no place.
  };
  Kind kind;
  std::string bytes;

  [[nodiscard]] bool resets_rendition() const;
};

/// Cuts one source's cleaned text into units. A sequence may span calls. Codes that T.140 does not define
/// (cursor movement, other controls) are dropped, so they cannot reach anybody else's text.
class Scanner {
 public:
  void feed(std::string_view text, std::vector<Unit>& units);

  /// Whether a sequence has begun and not ended.
  [[nodiscard]] bool pending() const { return state_ != State::text; }

  /// Gives up on an unfinished sequence. Whatever it swallowed comes out as text, after a loss mark.
  void flush(std::vector<Unit>& units);

 private:
  enum class State : std::uint8_t { text, carriage_return, escape, control_sequence, protocol_string };

  void start(std::int32_t code, std::string_view bytes, std::vector<Unit>& units);
  /// False if the character cannot belong to the open sequence.
  bool extend(std::int32_t code, std::string_view bytes, std::vector<Unit>& units);
  void finish(Unit::Kind kind, std::vector<Unit>& units);

  State state_ = State::text;
  std::string sequence_;
};

/// What a reader sees of one source: erasures applied, control codes gone, new lines as '\n'.
class Display {
 public:
  void feed(std::string_view text);
  void flush();
  [[nodiscard]] const std::string& text() const { return text_; }
  /// Forgets the first `bytes` of text(), which can then no longer be erased.
  void drop_front(std::size_t bytes) { text_.erase(0, bytes); }

 private:
  void apply(const std::vector<Unit>& units);

  Scanner scanner_;
  std::string text_;
};

}  // namespace tercet::codecs::t140
