// Merges several authors into one readable stream for one receiver, by labels and turns (RFC 9071 §4.2).
#pragma once

#include <list>

#include "codecs/t140.hpp"
#include "mixer/text/settings.hpp"
#include "rtp/text/sender.hpp"

namespace tercet::mixer {

class Turns {
 public:
  using Text = rtp::TextSender::Text;
  /// Per author. Past it, new text is replaced by a loss mark.
  static constexpr std::size_t kMaxQueuedBytes = rtp::TextSender::kMaxQueuedBytes;
  /// Authors who are present, or whose text still waits.
  static constexpr std::size_t kMaxSources = 1024;

  explicit Turns(const TextSettings& settings) : settings_(settings) {}

  /// False if this call put a loss mark in place of the text.
  bool write(rtp::TextAuthor author, std::string_view name, std::string_view text, Time created, Time now);
  /// The author has left, so their turn ends with their last text.
  void depart(rtp::TextAuthor author);
  /// Nobody will write any more.
  void depart_all();
  /// With a single other party there are no labels, unless the display already shows somebody else's text.
  void set_several_authors(bool several) { several_ = several; }
  /// The display is a new one, so the current author is named again.
  void start_display();
  /// Some of what has gone may not have arrived, and a label with it. So the next text gets one. With
  /// `at_once` it returns one too, for text that has been merged and has not gone.
  std::string label_again(bool at_once);
  /// The display shows text that did not come from here.
  void note_foreign_text();

  /// The next piece of the stream, all from one author; nothing if the stream must wait.
  std::optional<Text> next(Time now);
  [[nodiscard]] Time deadline() const;

  /// Takes back all that has not been merged yet.
  std::vector<Text> take_queued();
  [[nodiscard]] bool has_queued() const;

 private:
  using Unit = codecs::t140::Unit;

  struct Chunk {
    std::string text;
    Time created;
  };
  struct Source {
    rtp::TextAuthor author;
    std::string name;
    std::list<Chunk> chunks;
    std::size_t queued_bytes = 0;
    codecs::t140::Scanner scanner;
    std::vector<Unit> units;  ///< Scanned from the oldest chunk, last first.
    Time units_created;
    Time last_write;
    std::string rendition;
    bool departed = false;

    /// Scans more if need be. False if nothing is ready to go.
    bool refill(Time now);
  };
  /// How good a place the end of the stream is for a change of author.
  enum class Boundary : std::uint8_t { none, word, number_punctuation, punctuation, phrase };

  Source* longest_waiting(Time now);
  [[nodiscard]] Time turn_ends(const Source& waiting) const;
  void begin_turn(Source& source, Time now, std::string& out);
  void label(std::string& out);
  void close_directions(std::string& out);
  [[nodiscard]] bool wants_label(const Unit& unit) const;
  void erase(std::string& out);
  void emit(const Unit& unit, std::string& out);
  void note_character(std::string_view character);

  const TextSettings& settings_;
  std::list<Source> sources_;
  Source* current_ = nullptr;
  bool several_ = false;
  bool shown_any_ = false;
  bool needs_label_ = false;
  bool labelled_ = false;  ///< The current turn has a label, which erasure must not reach.
  bool at_line_start_ = true;
  bool after_digit_ = false;
  bool turn_begun_ = false;  ///< Something of the current turn has gone out.
  Boundary boundary_ = Boundary::phrase;
  /// What the current author can still erase, one letter for each character: `n` for a new line, a space for
  /// one that shows nothing, and `x` for any other.
  std::string erasable_;
  bool after_mark_ = false;          ///< What is erasable follows a loss mark.
  bool at_own_line_start_ = true;    ///< Before what is erasable, the line has neither text nor a label.
  std::size_t open_embeddings_ = 0;  ///< At most: surplus closing codes do no harm.
  std::size_t open_isolates_ = 0;
  Time turn_start_;
};

}  // namespace tercet::mixer
