// Keeps one author's backspaces to what they were meant for, at one reader's.
//
// A backspace counts back through all that its typist has typed. A reader who has missed some of that, by a
// loss or by a mute, would have the wrong characters erased.
#pragma once

#include "codecs/t140.hpp"

namespace tercet::codecs::t140 {

class Erasures {
 public:
  /// Takes cleaned text that the reader gets, and returns what to give them. A backspace is left out if it is
  /// for text that they never got, or would erase a loss mark.
  std::string show(std::string_view text);
  /// Takes text that the reader does not get. What it erases of theirs goes when they next get some. So does
  /// a mark, since what it stands for may have erased some.
  void hide(std::string_view text);

  /// The reader's display ends as the typist's does, as far back as anybody erases.
  [[nodiscard]] bool in_step() const { return runs_.empty() && owed_.empty(); }

 private:
  enum class Kind : std::uint8_t { shown, hidden, mark };
  struct Run {
    Kind kind;
    std::size_t length;
  };

  /// Notes what one code point adds to the typist's text.
  void count(std::string_view point, bool shown);
  void push(Kind kind);
  /// What the last character was. A mark stays.
  Kind pop();

  Scanner scanner_;
  std::vector<Run> runs_;  ///< The end of the typist's text. All before it has been shown.
  std::string owed_;       ///< Backspaces, and perhaps a mark.
};

}  // namespace tercet::codecs::t140
