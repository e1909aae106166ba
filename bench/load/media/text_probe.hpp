// One party's text. Each typist has an alphabet of its own and types it round and round, so a character shows
// who typed it and where it belongs, whatever the bridge says.
#pragma once

#include <random>

#include "bench/load/tally.hpp"
#include "control/phone/text_stream.hpp"

namespace tercet::load {

/// Such as `Party007`, for the seventh.
std::string party_name(int seat);

/// What a room's parties know of each other's typing.
struct TextStage {
  static constexpr int kMaxTypists = 100;

  struct Typist {
    std::uint64_t typed = 0;
    std::vector<Time> times;  ///< Of the last characters, by number.
  };

  int present = 0;
  std::vector<Typist> typists;  ///< By seat.
};

class TextProbe {
 public:
  struct Pace {
    double keys_per_second;
    std::uint64_t seed;
  };

  TextProbe(rtp::Session& session, TextStage& stage, int seat, Pace pace, Tally& tally);
  TextProbe(const TextProbe&) = delete;
  TextProbe& operator=(const TextProbe&) = delete;
  ~TextProbe() { --stage_.present; }

  void configure(const rtp::TextFormat& format, bool may_send, Time now) {
    stream_.configure(format, may_send, now);
  }
  /// Types during the tally's window.
  void type(Time now);
  /// Call it only once all that has arrived has been read.
  void advance(Time now) {
    if (stream_.deadline() <= now) stream_.advance(now);
  }
  /// At the end: finds out whether the last characters, if missing, were marked.
  void finish(Time now);

 private:
  struct Source {
    std::uint64_t next = 0;
    rtp::TextAuthor author;
    std::uint64_t marks_seen = 0;
  };

  void on_text(const rtp::ReceivedText& text);
  void on_character(std::size_t seat, std::uint64_t letter, rtp::TextAuthor author);
  bool attributed(std::size_t seat, rtp::TextAuthor author);
  /// Whether a loss mark that may stand for this source has come since the last call.
  bool take_mark(Source& source);

  rtp::Session& session_;
  TextStage& stage_;
  std::size_t seat_;
  Tally& tally_;
  double keys_per_second_;
  std::minstd_rand random_;
  std::optional<Time> next_key_;
  std::vector<Source> sources_;
  std::map<rtp::TextAuthor, std::uint64_t> marks_;
  std::string label_;  ///< The last run of ASCII, on a stream that names its authors in the text.
  bool in_label_ = false;
  phone::TextStream stream_;
};

}  // namespace tercet::load
