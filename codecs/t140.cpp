#include "codecs/t140.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <utility>

namespace tercet::codecs::t140 {
namespace {

constexpr std::int32_t kInvalid = -1;
constexpr std::int32_t kEscape = 0x1B;
constexpr std::int32_t kStartOfString = 0x98;
constexpr std::int32_t kControlSequence = 0x9B;
constexpr std::int32_t kStringTerminator = 0x9C;
constexpr std::size_t kLongestString = 256 + 4;  // T.140's limit, and the two delimiters.
constexpr std::size_t kLongestSequence = 64;

struct Character {
  std::int32_t code;
  std::string_view bytes;
};

/// Takes the first character off `text`, or one byte if it is invalid.
Character take(std::string_view& text) {
  std::int32_t code = static_cast<unsigned char>(text[0]);
  utf8proc_ssize_t size = 1;
  if (code >= 0x80) {
    size = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                            static_cast<utf8proc_ssize_t>(text.size()), &code);
  }
  const Character taken{size > 0 ? code : kInvalid,
                        text.substr(0, size > 0 ? static_cast<std::size_t>(size) : 1)};
  text.remove_prefix(taken.bytes.size());
  return taken;
}

bool is_control(std::int32_t code) { return code < 0x20 || (code >= 0x7F && code < 0xA0); }
bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }
bool is_direction_override(std::int32_t code) {
  return (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

std::string clean(std::string_view bytes) {
  std::string text;
  bool in_invalid_run = false;
  while (!bytes.empty()) {
    const Character next = take(bytes);
    if (next.code == kInvalid) {
      if (!in_invalid_run) text += kLossMark;
    } else if (next.bytes != kBom) {
      text += next.bytes;
    }
    in_invalid_run = next.code == kInvalid;
  }
  return text;
}

std::string printable(std::string_view bytes, std::size_t max_bytes) {
  const std::string valid = clean(bytes);
  std::string name;
  for (std::string_view rest = valid; !rest.empty();) {
    const auto [code, character] = take(rest);
    if (code == ' ' || code == '\t' || code == '\n' || code == 0x2028 || code == 0x2029) {
      if (!name.empty() && name.back() != ' ') name += ' ';
    } else if (!is_control(code) && !is_direction_override(code)) {
      name += character;
    }
  }
  name.resize(prefix(name, max_bytes, max_bytes).size());
  if (name.ends_with(' ')) name.pop_back();
  return name;
}

std::string clean_name(std::string_view bytes, std::size_t max_bytes) {
  std::string name = printable(bytes, max_bytes);
  std::ranges::replace(name, '[', '(');
  std::ranges::replace(name, ']', ')');
  return name;
}

std::size_t count_characters(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

std::string_view prefix(std::string_view text, std::size_t max_characters, std::size_t max_bytes) {
  if (text.size() <= std::min(max_characters, max_bytes)) return text;
  std::size_t size = 0;
  std::size_t whole = 0;
  std::int32_t previous = 0;
  std::int32_t break_state = 0;
  std::string_view rest = text;
  for (std::size_t count = 0; !rest.empty(); ++count) {
    const Character next = take(rest);
    if (utf8proc_grapheme_break_stateful(previous, next.code, &break_state)) whole = size;
    if (count == max_characters || size + next.bytes.size() > max_bytes) {
      return text.substr(0, whole != 0 ? whole : size);
    }
    size += next.bytes.size();
    previous = next.code;
  }
  return text;
}

std::size_t incomplete_tail(std::string_view bytes) {
  for (std::size_t size = 1; size <= std::min<std::size_t>(3, bytes.size()); ++size) {
    const char lead = bytes[bytes.size() - size];
    if (is_continuation(lead)) continue;
    return std::cmp_greater(utf8proc_utf8class[static_cast<unsigned char>(lead)], size) ? size : 0;
  }
  return 0;
}

std::string_view first_point(std::string_view text) { return text.empty() ? text : take(text).bytes; }

Look look_of(std::string_view point) {
  constexpr std::u32string_view kBrackets =
      U"[]［］﹝﹞﹇﹈⁅⁆⟦⟧⟬⟭⦋⦌⦍⦎⦏⦐⦗⦘❲❳⎡⎢⎣⎤⎥⎦⌈⌉⌊⌋【】〔〕〖〗〘〙〚〛⸢⸣⸤⸥⊏ⵎ";
  constexpr std::u32string_view kFillers = U"\t\u115F\u1160\u2800\u3164\uFFA0";
  const std::int32_t code = take(point).code;
  if (is_direction_override(code) && code != 0x202C && code != 0x2069)
    return code < 0x2066 ? Look::embedding : Look::isolate;
  if (kBrackets.find(static_cast<char32_t>(code)) != std::u32string_view::npos) return Look::bracket;
  const utf8proc_category_t category = utf8proc_category(code);
  const bool blank = category == UTF8PROC_CATEGORY_ZS || category == UTF8PROC_CATEGORY_CF ||
                     category == UTF8PROC_CATEGORY_MN ||
                     kFillers.find(static_cast<char32_t>(code)) != std::u32string_view::npos;
  return blank ? Look::blank : Look::ordinary;
}

void pop_character(std::string& text) {
  if (text.ends_with(kLossMark)) return;
  while (!text.empty() && is_continuation(text.back())) text.pop_back();
  if (!text.empty()) text.pop_back();
}

int columns(std::string_view text) {
  int width = 0;
  while (!text.empty()) width += utf8proc_charwidth(take(text).code);
  return width;
}

bool Unit::resets_rendition() const {
  // No parameter, zeros, or U+0000 as RFC 9071 §4.2.2 prints it.
  return std::ranges::none_of(bytes, [](char c) { return c >= '1' && c <= '9'; });
}

void Scanner::feed(std::string_view text, std::vector<Unit>& units) {
  while (!text.empty()) {
    const auto [code, bytes] = take(text);
    if (pending() && extend(code, bytes, units)) continue;
    flush(units);
    start(code, bytes, units);
  }
}

void Scanner::start(std::int32_t code, std::string_view bytes, std::vector<Unit>& units) {
  sequence_ = bytes;
  switch (code) {
    case '\r':
      state_ = State::carriage_return;
      break;
    case kEscape:
      state_ = State::escape;
      break;
    case kControlSequence:
      state_ = State::control_sequence;
      break;
    case kStartOfString:
      state_ = State::protocol_string;
      break;
    case '\n':
    case 0x2028:
    case 0x2029:
      finish(Unit::Kind::new_line, units);
      break;
    case '\b':
      finish(Unit::Kind::backspace, units);
      break;
    case '\a':
      finish(Unit::Kind::control, units);
      break;
    default:
      if (code == '\t' || !is_control(code)) finish(Unit::Kind::character, units);
  }
}

bool Scanner::extend(std::int32_t code, std::string_view bytes, std::vector<Unit>& units) {
  const bool ascii = code >= 0x20 && code < 0x7F && sequence_.size() < kLongestSequence;
  switch (state_) {
    case State::carriage_return:
      if (code != '\n') return false;
      sequence_ += bytes;
      finish(Unit::Kind::new_line, units);
      return true;
    case State::escape:
      if (!ascii) return false;
      sequence_ += bytes;
      if (sequence_ == "\x1B[") {
        state_ = State::control_sequence;
      } else if (code >= 0x30) {
        finish(Unit::Kind::control, units);
      }
      return true;
    case State::control_sequence:
      if (!ascii && (code != 0 || sequence_.size() >= kLongestSequence)) return false;
      sequence_ += bytes;
      if (code == 'm') finish(Unit::Kind::rendition, units);
      if (code >= 0x40) state_ = State::text;
      return true;
    case State::protocol_string:
      if (sequence_.size() + bytes.size() > kLongestString) return false;
      if (is_control(code) && code != kStringTerminator) return false;
      sequence_ += bytes;
      if (code == kStringTerminator) finish(Unit::Kind::control, units);
      return true;
    case State::text:
      break;
  }
  return false;
}

void Scanner::finish(Unit::Kind kind, std::vector<Unit>& units) {
  units.push_back({kind, std::exchange(sequence_, {})});
  state_ = State::text;
}

void Scanner::flush(std::vector<Unit>& units) {
  const State state = std::exchange(state_, State::text);
  if (state == State::text) return;
  if (state == State::carriage_return) {
    units.push_back({Unit::Kind::new_line, std::string(kNewLine)});
    return;
  }
  const std::string sequence = std::exchange(sequence_, {});
  std::string_view swallowed = sequence;
  take(swallowed);
  if (!swallowed.empty()) units.push_back({Unit::Kind::character, std::string(kLossMark)});
  while (!swallowed.empty()) {
    const auto [code, bytes] = take(swallowed);
    start(code, bytes, units);
  }
}

void Display::feed(std::string_view text) {
  std::vector<Unit> units;
  scanner_.feed(text, units);
  apply(units);
}

void Display::flush() {
  std::vector<Unit> units;
  scanner_.flush(units);
  apply(units);
}

void Display::apply(const std::vector<Unit>& units) {
  for (const Unit& unit : units) {
    if (unit.kind == Unit::Kind::character) text_ += unit.bytes == "\t" ? " " : unit.bytes;
    if (unit.kind == Unit::Kind::new_line) text_ += '\n';
    if (unit.kind == Unit::Kind::backspace) pop_character(text_);
  }
}

}  // namespace tercet::codecs::t140
