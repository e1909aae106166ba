// Who says what, when. A room's parties take turns of four seconds, and every room plays the same few clips,
// which are encoded once before the run.
#pragma once

#include <map>

#include "bench/load/plan.hpp"

namespace tercet::load {

class Speech {
 public:
  static constexpr int kTurnFrames = 200;

  /// What one party plays in one frame.
  struct Cue {
    std::size_t clip = 0;  ///< 0 is the background alone.
    int frame = 0;
    std::optional<int> frames_to_pip;  ///< Set from a little before the party's pip until it begins.
  };

  explicit Speech(const Plan& plan);

  /// `frame` counts on the room's own timeline.
  [[nodiscard]] Cue cue(int seat, std::int64_t frame) const;
  [[nodiscard]] Bytes payload(codecs::AudioCodec codec, const Cue& cue) const {
    return tracks_.at(codec).payloads[cue.clip * kTurnFrames + static_cast<std::size_t>(cue.frame)];
  }
  /// Before encoding, at codecs::kFullRate.
  [[nodiscard]] std::span<const std::int16_t> original(const Cue& cue) const;
  /// How late a pip is found with no bridge in between: the phones' own share of the delay.
  [[nodiscard]] Duration codec_delay(codecs::AudioCodec codec) const { return tracks_.at(codec).delay; }
  /// How much of a pip must arrive. A mixer that leaves out frames shows by this, however it numbers the
  /// rest.
  [[nodiscard]] Duration least_pip() const { return least_pip_; }

 private:
  struct Track {
    std::vector<std::vector<std::uint8_t>> payloads;  ///< Clip after clip.
    Duration delay{};
  };

  [[nodiscard]] int pipers() const;
  [[nodiscard]] Track encode(codecs::AudioCodec codec, double loss) const;

  int parties_;
  int talkers_;
  Duration least_pip_;
  std::vector<std::int16_t> sound_;  ///< Clip after clip.
  std::map<codecs::AudioCodec, Track> tracks_;
};

}  // namespace tercet::load
