// What one party heard, beside what the others said, for measures of quality. Decoding waits until after the
// run.
#pragma once

#include "bench/load/media/speech.hpp"

namespace tercet::load {

class Recording {
 public:
  static constexpr std::size_t kMaxFrames = 3000;

  void hear(const rtp::Packet& packet, codecs::AudioCodec codec);
  /// The room has reached this frame of the script.
  void speak(std::int64_t frame) {
    if (frames_.size() < kMaxFrames) frames_.push_back(frame);
  }

  /// Writes `heard.wav`, and `spoken-N.wav` for each other party who had a turn. Throws std::runtime_error.
  void save(const std::string& folder, const Speech& speech, int seat, int parties) const;

 private:
  codecs::AudioCodec codec_ = codecs::AudioCodec::pcmu;
  std::optional<std::uint32_t> first_timestamp_;
  std::map<std::int64_t, std::vector<std::uint8_t>> payloads_;  ///< By their place, at codecs::kFullRate.
  std::vector<std::int64_t> frames_;
};

}  // namespace tercet::load
