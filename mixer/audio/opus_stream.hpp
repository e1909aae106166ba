// The Opus packets for one decoder, made with as little encoding as will do.
//
// Silence is one packet, repeated. A mix that is one Opus talker alone is that talker's own packets, relayed,
// which also spares it a second round of coding noise and delay. Relaying begins only in a quiet moment. It
// may have to end in mid-word, and the encoder is then first brought up to what the decoder has had.
#pragma once

#include "codecs/opus.hpp"

namespace tercet::mixer {

/// A value: a copy goes on exactly as the original would. Assigning one allocates nothing.
class OpusStream {
 public:
  enum class Mode : std::uint8_t { encoding, resting, relaying };

  OpusStream(int rate, const codecs::OpusOptions& options);

  struct Hint {
    Bytes source;  ///< A packet that decoded to exactly the next frame, or nothing.
    /// The shard is behind. Relaying then begins and ends at once, since waiting and priming would keep it
    /// so.
    bool hurried = false;
  };

  /// Makes the next packet, and returns how many times that ran the encoder.
  int advance(std::span<const std::int16_t> pcm, const Hint& hint);
  [[nodiscard]] Bytes payload() const { return payload_; }

  void expect_loss(int percent);
  [[nodiscard]] int expected_loss() const { return loss_percent_; }
  [[nodiscard]] Mode mode() const { return mode_; }
  [[nodiscard]] bool same_settings(const OpusStream& other) const {
    return rate_ == other.rate_ && options_ == other.options_ && loss_percent_ == other.loss_percent_;
  }

 private:
  [[nodiscard]] bool may_relay(const Hint& hint) const;
  void relay(std::span<const std::int16_t> pcm, Bytes source);
  int take_over(std::span<const std::int16_t> pcm);
  void encode(std::span<const std::int16_t> pcm);

  codecs::OpusEncoder codec_;
  int rate_;
  codecs::OpusOptions options_;
  int loss_percent_ = 0;
  Mode mode_ = Mode::encoding;
  std::size_t packet_samples_ = 0;
  std::size_t silent_samples_ = 0;
  std::array<std::int32_t, 2> peaks_{};  ///< Of the last frames.
  int frames_alone_ = 0;
  std::vector<std::uint8_t> payload_;
  std::vector<std::int16_t> relayed_;  ///< The last frames, while relaying.
};

}  // namespace tercet::mixer
