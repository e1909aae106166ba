// The lexical pieces that SIP, MIME and SDP share.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tercet::sip {

inline constexpr std::size_t kNone = std::string_view::npos;

std::string_view trim(std::string_view text);
std::string lowercase(std::string_view text);
/// ASCII, ignoring case.
bool same(std::string_view a, std::string_view b);

/// Takes what comes before the first `separator` off `text`, and the separator too.
std::string_view take_until(std::string_view& text, char separator);
/// Takes a line that ends in CR LF, or just LF.
std::string_view take_line(std::string_view& text);
/// Takes a run of characters other than spaces and tabs.
std::string_view take_word(std::string_view& text);

/// Splits outside quotes and angle brackets. Pieces are trimmed, and empty ones left out.
std::vector<std::string_view> split(std::string_view text, char separator);

template <class Number>
std::optional<Number> to_number(std::string_view text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

/// A quoted-string; control characters become spaces.
std::string quote(std::string_view text);
std::string unquote(std::string_view text);

/// Percent-encodes all but letters, digits, `-_.!~*'()` and the characters in `also_safe`.
std::string escape(std::string_view text, std::string_view also_safe = {});
std::string unescape(std::string_view text);

/// `name=value` pairs. Names match in any case, and values are unquoted.
class Parameters {
 public:
  using Entry = std::pair<std::string, std::string>;

  Parameters() = default;
  explicit Parameters(std::string_view text, char separator = ';');

  void add(std::string_view name, std::string value) { entries_.emplace_back(name, std::move(value)); }
  void remove(std::string_view name);
  [[nodiscard]] bool has(std::string_view name) const { return find(name) != nullptr; }
  /// Empty if absent.
  [[nodiscard]] std::string_view get(std::string_view name) const;
  [[nodiscard]] const std::vector<Entry>& all() const { return entries_; }

 private:
  [[nodiscard]] const Entry* find(std::string_view name) const;

  std::vector<Entry> entries_;
};

/// A header value of the form `token;name=value`.
struct Qualified {
  explicit Qualified(std::string_view text) : value(trim(take_until(text, ';'))), parameters(text) {}

  std::string value;
  Parameters parameters;
};

}  // namespace tercet::sip
