// Talkers sound a pip now and then, one at a time, at a frequency that has been taken out of their speech.
// Who hears it, and when, shows what the bridge mixes and how late, through any codec.
#pragma once

#include <optional>
#include <span>

#include "rtp/time.hpp"

namespace tercet::load {

inline constexpr int kPipHertz = 3000;
inline constexpr double kPipAmplitude = 5000;
inline constexpr int kPipFrames = 5;

class PipDetector {
 public:
  /// `rate` is 8000 or 16000.
  explicit PipDetector(int rate) : rate_(rate) {}

  /// Takes the sound that follows the last. If a pip has now lasted 15 ms, returns when it began, from the
  /// start of `pcm`; that may be negative.
  std::optional<Duration> feed(std::span<const std::int16_t> pcm);
  /// For how long the pip's tone has been there since the last call.
  Duration take_length() { return std::exchange(length_, {}); }

 private:
  int rate_;
  Duration length_{};
  std::array<float, 4> levels_{};  ///< Of the last blocks, oldest first.
};

}  // namespace tercet::load
