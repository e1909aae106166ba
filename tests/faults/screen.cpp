#include "tests/faults/screen.hpp"

#include <optional>
#include <set>

#include "codecs/t140.hpp"

namespace tercet::faults {
namespace {

constexpr char32_t kMark = 0xFFFD;
/// A mark that a report or a restart calls for may come this long after the text that follows the loss.
constexpr Duration kLateMark = 3s;

char32_t code_of(std::string_view point) {
  const auto byte = [&](std::size_t at) {
    return static_cast<char32_t>(static_cast<unsigned char>(point[at]));
  };
  return point.size() == 3 ? (byte(0) & 15) << 12 | (byte(1) & 63) << 6 | (byte(2) & 63) : byte(0);
}

bool is_key(char32_t code) { return code >= Keystrokes::kFirst && code < kMark; }
std::string about(std::size_t key) { return "key " + std::to_string(key); }

}  // namespace

std::string Keystrokes::add(std::size_t author, Time now) {
  const std::size_t code = kFirst + keys.size();
  keys.push_back({author, now});
  return {static_cast<char>(0xE0 | code >> 12), static_cast<char>(0x80 | (code >> 6 & 63)),
          static_cast<char>(0x80 | (code & 63))};
}

void Screen::show(std::uint64_t pane, std::string_view text, Time now) {
  auto found = std::ranges::find(panes_, pane, [](const auto& each) { return each.first; });
  if (found == panes_.end()) found = panes_.insert(found, {pane, {}});
  std::vector<Cell>& cells = found->second;
  for (std::string_view point; !(point = codecs::t140::first_point(text)).empty();
       text.remove_prefix(point.size())) {
    const char32_t code = code_of(point);
    if (code == kMark) mark_times_.push_back(now);
    if (is_key(code) && !seen_.emplace(code - Keystrokes::kFirst, false).second)
      breach_ = about(code - Keystrokes::kFirst) + " came twice";
    if (code != '\b') cells.push_back({code, now});
    if (code != '\b' || cells.empty()) continue;
    if (cells.back().code == kMark) breach_ = "a backspace erased a mark";
    if (is_key(cells.back().code)) seen_[cells.back().code - Keystrokes::kFirst] = true;
    cells.pop_back();
  }
}

std::string Screen::picture() const {
  std::string lines;
  for (const auto& [number, cells] : panes_) {
    for (const auto& [code, time] : cells) {
      lines += is_key(code)                 ? " " + std::to_string(code - Keystrokes::kFirst)
               : code == kMark              ? " ?"
               : code < ' ' || code >= 0x80 ? " |"
                                            : std::string(1, static_cast<char>(code));
    }
    lines += '\n';
  }
  return lines;
}

bool Screen::marked_between(Time from, Time to) const {
  const auto first = std::ranges::lower_bound(mark_times_, from);
  return from != Time() && first != mark_times_.end() && *first <= to;
}

/// Gives each author their keys, and checks that the display does too.
std::string Screen::sort_out(const Keystrokes& typed, ByAuthor& shown) const {
  std::set<std::size_t> unmarked;
  std::set<std::size_t> uncorrected;
  std::uint64_t device = 0;
  for (const auto& [number, cells] : panes_) {
    // What another device shows is no longer before the reader.
    if (kind_ == Kind::panes && number >> 32 != std::exchange(device, number >> 32)) uncorrected.clear();
    std::string line;
    std::optional<std::size_t> owner;
    for (const Cell& cell : cells) {
      if (cell.code == kMark) unmarked.clear();
      if (cell.code == 'X' || cell.code == '*') uncorrected.clear();
      line += cell.code < 0x80 ? static_cast<char>(cell.code) : '?';
      if (cell.code == 0x2028) line.clear();
      if (line == "[Bridge] ") owner = typed.names.size();
      for (std::size_t author = 0; author < typed.names.size(); ++author) {
        const std::string& name = typed.names[author];
        if (kind_ == Kind::messages ? line == name + ": " : line == "[" + name + "] ") owner = author;
      }
      if (!is_key(cell.code)) continue;
      const std::size_t key = cell.code - Keystrokes::kFirst;
      const std::size_t author = typed.keys[key].author;
      if (owner.value_or(author) != author) return about(key) + " stands under another's name";
      owner = author;
      shown[author].push_back(
          {key, cell.time, unmarked.insert(author).second, uncorrected.insert(author).second});
    }
  }
  return "";
}

std::string Screen::breach(const Keystrokes& typed, std::size_t own, Time since, Time now, bool end) const {
  if (!breach_.empty()) return breach_;
  for (const auto& [key, erased] : seen_) {
    if (erased && typed.keys[key].erased == 0) return about(key) + " was erased, though its typist kept it";
  }
  ByAuthor shown;
  if (std::string wrong = sort_out(typed, shown); !wrong.empty()) return wrong;
  for (std::size_t author = 0; author < typed.names.size(); ++author) {
    std::vector<Shown>& keys = shown[author];
    // The last key of each is one that is never lost.
    if (end && author != own && (keys.empty() || keys.back().key + typed.names.size() < typed.keys.size()))
      return "the last text of " + typed.names[author] + " never came";
    for (std::size_t i = 0; i < keys.size() && (end || keys[i].time + kLateMark < now); ++i) {
      const Shown& key = keys[i];
      const std::optional<Shown> before = i > 0 ? std::optional(keys[i - 1]) : std::nullopt;
      const bool marked = (before ? key.after_mark : key.time == Time() && marks() > 0) ||
                          marked_between(before ? before->time : since, key.time + kLateMark);
      if (marked) continue;
      if (before && before->key > key.key) return about(key.key) + " is out of order";
      const std::size_t erased = before ? typed.keys[before->key].erased : 0;
      if (erased != 0 && erased <= key.key && !key.after_correction)
        return about(before->key) + " stands, though its typist erased it";
      for (std::size_t missing = before ? before->key + 1 : 0; missing < key.key; ++missing) {
        const Keystrokes::Key& lost = typed.keys[missing];
        if (lost.author == author && lost.owed && lost.erased == 0 && lost.typed > since &&
            !seen_.contains(missing))
          return about(missing) + " was lost without a mark";
      }
    }
  }
  return "";
}

}  // namespace tercet::faults
