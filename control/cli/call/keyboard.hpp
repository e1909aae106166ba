// Standard input as T.140 text: key by key from a terminal, or as it comes from a pipe or file.
#pragma once

#include <termios.h>

#include <optional>
#include <string>

namespace tercet::cli {

class Keyboard {
 public:
  struct Input {
    std::string text;
    bool toggle_hold = false;
  };

  /// With `key_by_key`, the terminal's echo and line editing are off until this is destroyed.
  explicit Keyboard(bool key_by_key);
  Keyboard(const Keyboard&) = delete;
  Keyboard& operator=(const Keyboard&) = delete;
  ~Keyboard();

  /// Whatever has come, without waiting.
  Input read();
  [[nodiscard]] bool ended() const { return ended_; }

 private:
  void translate(char byte, Input& input);

  std::optional<termios> saved_;
  std::string partial_;  ///< The start of a UTF-8 character.
  char previous_ = 0;
  enum class Escape : std::uint8_t { none, begun, sequence } escape_ = Escape::none;
  bool ended_ = false;
};

}  // namespace tercet::cli
