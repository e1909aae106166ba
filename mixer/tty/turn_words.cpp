#include "mixer/tty/turn_words.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace tercet::mixer {
namespace {

constexpr auto kClosings = std::to_array<std::string_view>({"GA", "SKGA", "GASK", "GA TO SK", "SKSK"});
/// With the figures shift, G is `+`, A is `-`, S is BEL and K is `(`. Some TTYs have `)` there.
constexpr auto kTurnEndings =
    std::to_array<std::string_view>({"GA", "SK", "+A", "G-", "+-", "\aK", "S)", "\a)", "S(", "\a("});
constexpr std::string_view kBlanks = " \r\n";
constexpr std::size_t kLookBack = 15;

bool is_letter(char c) { return c >= 'A' && c <= 'Z'; }

std::string_view without_end_blanks(std::string_view text) {
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::string_view last_word(std::string_view text) {
  text = without_end_blanks(text);
  const auto start = std::find_if_not(text.rbegin(), text.rend(), is_letter).base();
  return {start, text.end()};
}

bool is_closing(std::string_view text) { return std::ranges::count(kClosings, without_end_blanks(text)) > 0; }

bool may_become_closing(std::string_view text) {
  return (is_closing(text) && text.size() <= kLookBack) ||
         std::ranges::any_of(kClosings, [&](std::string_view word) { return word.starts_with(text); });
}

}  // namespace

bool passes_turn(std::string_view text) {
  std::string end(text.substr(text.size() - std::min(text.size(), kLookBack)));
  std::erase_if(end, [](char c) { return kBlanks.find(c) != std::string_view::npos; });
  return std::ranges::any_of(kTurnEndings, [&](std::string_view ending) { return end.ends_with(ending); });
}

bool ends_with_turn_word(std::string_view text) {
  return last_word(text) == "SK" || is_closing(last_word(text));
}

bool signs_off(std::string_view text) { return ends_with_turn_word(text) && last_word(text) != "GA"; }

std::string ClosingFilter::add(char character) {
  if (character == '\b' && !held_.empty()) {
    held_.pop_back();
    return "";
  }
  held_ += character;
  std::string shown;
  // After an erasure it is not known what stands before, so it is taken for a letter and nothing is hidden.
  for (; !held_.empty() && (in_word_ || !may_become_closing(held_)); held_.erase(0, 1)) {
    shown += held_.front();
    in_word_ = is_letter(held_.front()) || held_.front() == '\b';
  }
  return shown;
}

std::string ClosingFilter::finish() {
  const std::string held = std::exchange(held_, {});
  const bool closing = is_closing(held);
  in_word_ = false;
  return closing ? "" : held;
}

}  // namespace tercet::mixer
