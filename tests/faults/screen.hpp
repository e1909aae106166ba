// What one reader has been shown, and the promise that it must keep towards what was typed.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "rtp/time.hpp"

namespace tercet::faults {

/// Each character that anybody types is one that nobody has typed before.
struct Keystrokes {
  static constexpr char32_t kFirst = 0x4E00;
  struct Key {
    std::size_t author;
    Time typed;
    bool owed = true;        ///< Not if its author was muted at about that time.
    std::size_t erased = 0;  ///< How many keys there were when its typist erased it.
  };

  /// Returns it in UTF-8.
  std::string add(std::size_t author, Time now);

  std::vector<std::string> names;
  std::vector<Key> keys;
};

class Screen {
 public:
  enum class Kind : std::uint8_t {
    panes,     ///< One for each author, and pane 0 for the bridge; or pane 0 alone, with labels.
    messages,  ///< One for each message.
  };

  explicit Screen(Kind kind = Kind::panes) : kind_(kind) {}

  /// Takes cleaned T.140. The upper half of `pane` tells a reader's devices apart.
  void show(std::uint64_t pane, std::string_view text, Time now);

  /// How the promise is broken, or nothing. At the `end`, nothing is on its way any more. `own` types here,
  /// and what was typed before `since` is not owed.
  [[nodiscard]] std::string breach(const Keystrokes& typed, std::size_t own, Time since, Time now,
                                   bool end) const;
  /// A line for each pane, with keys by their numbers.
  [[nodiscard]] std::string picture() const;
  [[nodiscard]] std::size_t marks() const { return mark_times_.size(); }
  [[nodiscard]] std::size_t keys() const { return seen_.size(); }

 private:
  struct Cell {
    char32_t code;
    Time time;
  };
  /// A key on the display.
  struct Shown {
    std::size_t key;
    Time time;
    bool after_mark;        ///< One stands between it and its author's key before.
    bool after_correction;  ///< The same for a sign that something was erased.
  };
  using ByAuthor = std::map<std::size_t, std::vector<Shown>>;

  std::string sort_out(const Keystrokes& typed, ByAuthor& shown) const;
  [[nodiscard]] bool marked_between(Time from, Time to) const;

  Kind kind_;
  std::vector<std::pair<std::uint64_t, std::vector<Cell>>> panes_;  ///< In the order they began.
  std::map<std::size_t, bool> seen_;  ///< By key: whether it has been erased here.
  std::vector<Time> mark_times_;
  std::string breach_;
};

}  // namespace tercet::faults
