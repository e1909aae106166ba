// Takes turns with a TTY on behalf of people who need not know that there are any.
#pragma once

#include <functional>

#include "mixer/tty/outbox.hpp"
#include "mixer/tty/turn_words.hpp"

namespace tercet::mixer {

class Dialogue {
 public:
  struct Readers {
    std::function<void(std::string_view text)> show;  ///< T.140, or a loss mark alone.
    std::function<void()> end_turn;
  };

  Dialogue(const TtySettings& settings, Readers readers)
      : settings_(settings), readers_(std::move(readers)), outbox_(settings) {}

  /// Text is only stored until this. A TTY that we called is woken with spaces, and speaks first. One that
  /// calls may be given a greeting.
  void start(bool we_called, const std::string& greeting, Time now);
  [[nodiscard]] bool started() const { return started_; }
  Outbox& outbox() { return outbox_; }

  void hear(char character, Time now);
  void hear_loss(Time now);
  /// The TTY's carrier is on, with or without characters.
  void hear_carrier(Time now) {
    line_used_ = std::max(line_used_, now);
    carrier_ = now;
  }
  /// So many of our last characters went out while the TTY was sending, when it cannot receive.
  void take_back(std::size_t count);

  /// Call it every tick.
  void advance(Time now);
  /// The next character for the modem, once that is ready for one.
  std::optional<char> next(Time now);
  /// Shows what is held back, since the call is over.
  void close();
  /// Takes out the text that has not gone, as T.140.
  std::string drain();

  [[nodiscard]] bool signed_off() const { return they_signed_off_ || we_signed_off_ || signs_off(heard_); }
  [[nodiscard]] bool has_unsent() const {
    return !outbox_.empty() || ready_.size() > (closing_ ? closing_length_ : 0);
  }

 private:
  enum class Turn : std::uint8_t { open, ours, theirs };

  void show(std::string_view text);
  void end_their_turn();
  [[nodiscard]] bool may_send(Time now) const;
  void refill(Time now);

  const TtySettings& settings_;
  Readers readers_;
  Outbox outbox_;
  ClosingFilter filter_;
  bool started_ = false;
  Turn turn_ = Turn::open;
  Time not_before_;
  Time line_used_;
  Time carrier_;

  std::string heard_;  ///< The end of their turn so far; empty between turns.
  bool line_has_text_ = false;
  bool they_signed_off_ = false;

  std::string ready_;  ///< Past erasing.
  std::string said_;   ///< The end of what we have sent.
  bool owes_closing_ = false;
  bool closing_ = false;            ///< `ready_` ends our turn.
  std::size_t closing_length_ = 0;  ///< Of our own words at its end.
  bool we_signed_off_ = false;

  std::optional<Time> greeting_due_;
  std::size_t spaces_left_ = 0;
  Time next_space_;
};

}  // namespace tercet::mixer
