// The text that waits for a TTY, author by author, and its merging into one short line.
#pragma once

#include <deque>
#include <list>

#include "codecs/t140.hpp"
#include "mixer/text/authors.hpp"
#include "mixer/tty/settings.hpp"

namespace tercet::mixer {

class Outbox {
 public:
  /// In characters, which take a TTY three hours. Past it, one loss mark stands for new text.
  static constexpr std::size_t kMaxWaiting = 64 * std::size_t{1024};

  explicit Outbox(const TtySettings& settings) : settings_(settings) {}

  /// False if this call put the mark in place of text.
  bool write(const Author* author, std::string_view text, Time now);
  void depart(const Author& author);
  void know_names(const std::vector<std::string_view>& names);

  /// What the TTY is to show next, which may be several characters or none. Nothing if it must wait.
  std::optional<std::string> next(Time now);
  /// The display has shown something else, so what went before can no longer be erased.
  void interrupt();
  /// The display shows our text again, so what follows needs no space before it.
  void resume() { needs_space_ = false; }

  [[nodiscard]] bool empty() const { return waiting_ == 0; }
  /// When the last author to be sent will count as having finished.
  [[nodiscard]] Time finished_at() const;
  /// Takes out all that waits, as T.140.
  std::string drain();

 private:
  struct Source {
    rtp::TextAuthor id;
    std::string name;
    Writing writing = Writing::real_time;
    codecs::t140::Scanner scanner;
    /// One for each character typed: itself, or '@', '\n', '\b', '\0' for one that takes no place, or
    /// kLossCell.
    std::deque<char> cells;
    Time last_write;
    Time waiting_since;
    bool at_line_end = false;
    bool only_marks = true;  ///< It has written nothing else since it last finished.
    bool introduced = false;
    bool departed = false;
  };

  bool add(Source& source, const codecs::t140::Unit& unit);
  [[nodiscard]] Time finishes_at(const Source& source) const;
  void choose_source(Time now);
  std::string heading();
  std::string erase();
  [[nodiscard]] bool ends_with_name() const;

  const TtySettings& settings_;
  std::list<Source> sources_;
  Source* current_ = nullptr;
  Time current_since_;
  std::size_t waiting_ = 0;
  bool overflowing_ = false;
  std::vector<std::string> names_;  ///< Of the other parties, as a TTY shows them.
  std::string words_;               ///< The end of what the current author has sent.
  bool several_ = false;            ///< Once two have written, every turn has a name.
  bool after_mark_ = false;         ///< What can be erased follows a loss mark.
  bool needs_heading_ = false;
  bool needs_space_ = false;
  bool after_space_ = true;
  bool line_break_ = false;  ///< It is sent only if more follows in this turn.
  bool marked_error_ = false;
  std::deque<std::uint8_t> widths_;  ///< Of what the current author can still erase.
};

}  // namespace tercet::mixer
