// G.722 at 64 kbit/s: two bands of ADPCM behind a pair of mirror filters.
//
// It is our own because SpanDSP's decoder wraps where it should clip, and FFmpeg's is optional here. It is
// all integer filters with no branch on the data, so several legs can share the lanes of one vector.
#pragma once

#include <array>

#include "codecs/audio.hpp"

namespace tercet::codecs::g722 {

/// The state that encoder and decoder both keep of one band (G.722 §3.5, §3.6).
class Band {
 public:
  explicit Band(bool high) : high_(high), step_(high ? 8 : 32) {}

  [[nodiscard]] int step() const { return step_; }
  [[nodiscard]] int prediction() const { return prediction_; }
  /// Takes the quantised error of the prediction, and how much the logarithm of the step should move.
  void adapt(int error, int step_change);

 private:
  static constexpr std::size_t kZeros = 6;

  bool high_;
  int step_;
  int log_step_ = 0;
  int prediction_ = 0;
  int from_zeros_ = 0;
  int last_signal_ = 0;
  std::array<int, 2> poles_{};
  std::array<bool, 2> was_negative_{};
  std::array<int, kZeros> zeros_{};
  std::array<int, kZeros> errors_{};  ///< Doubled, newest first.
};

inline constexpr std::size_t kTaps = 24;
inline constexpr std::size_t kLongestPayload = 8 * kLongestPacketMs;

class Encoder {
 public:
  /// Two samples to a byte, for at most kLongestPayload.
  void encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload);

 private:
  Band low_{false};
  Band high_{true};
  std::array<std::int16_t, kTaps - 2> past_{};
};

/// In two steps, so that a loss can be concealed in the lower band, which is speech at 8 kHz.
class Decoder {
 public:
  /// One sample of each band to a byte.
  void decode(Bytes payload, std::span<std::int16_t> low, std::span<std::int16_t> high);
  /// Two samples of `pcm` to one of each band, for at most kLongestPayload of those.
  void join(std::span<const std::int16_t> low, std::span<const std::int16_t> high,
            std::span<std::int16_t> pcm);

 private:
  Band low_{false};
  Band high_{true};
  std::array<std::int16_t, kTaps - 2> past_{};
};

}  // namespace tercet::codecs::g722
