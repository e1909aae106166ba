// Opus (RFC 6716), through libopus.
#pragma once

#include <vector>

#include "codecs/audio.hpp"

namespace tercet::codecs {

int opus_duration(Bytes payload);
bool opus_has_fec(Bytes payload);
/// Whether the sender's encoder took all of it for background or silence. Its music mode says that only of
/// silence.
bool opus_is_background(Bytes payload);
/// Whether it is one mono frame of 20 ms whose speech layer runs at 16 kHz, as our own at full rate are. A
/// decoder passes from one such stream to another with no reset.
bool opus_is_plain_speech(Bytes payload);
/// The samples by which an encoder's output lags its input: 6.5 ms.
constexpr std::size_t opus_lookahead(int rate) { return static_cast<std::size_t>(rate) * 13 / 2000; }

std::unique_ptr<AudioDecoder> make_opus_decoder(int rate);

/// A value: a copy goes on exactly as the original would. Assigning one allocates nothing.
class OpusEncoder final : public AudioEncoder {
 public:
  /// A microphone's sound gets a high-pass filter. A mix has been through one, and keeps its phase without.
  enum class Input : std::uint8_t { microphone, mix };

  OpusEncoder(int rate, const OpusOptions& options, Input input = Input::microphone);

  std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) override;
  void expect_loss(int percent) override;

 private:
  std::vector<std::max_align_t> state_;  ///< libopus keeps it in one block, with no pointers into itself.
  int heard_rate_;
  OpusOptions options_;
};

}  // namespace tercet::codecs
