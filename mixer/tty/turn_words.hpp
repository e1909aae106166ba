// The words with which TTY users pass the turn and sign off. All text here is in capitals.
#pragma once

#include <string>

namespace tercet::mixer {

/// Whether the last two of the final 15 characters, spaces and line ends aside, are GA or SK, or what a lost
/// shift makes of them.
bool passes_turn(std::string_view text);
/// Whether the last word is GA, SK or one of their combinations.
bool ends_with_turn_word(std::string_view text);
/// Whether that word has SK in it.
bool signs_off(std::string_view text);

/// Keeps a TTY's closing word from its readers, and delays nothing else.
class ClosingFilter {
 public:
  /// Returns what can be shown now. Line ends are '\n'.
  std::string add(char character);
  /// The turn is over. Returns what was held back, unless it is a closing word.
  std::string finish();

 private:
  std::string held_;
  bool in_word_ = false;  ///< The last that was shown is a letter.
};

}  // namespace tercet::mixer
