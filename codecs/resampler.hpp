// Sample rate conversion of a continuous mono stream.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

struct SpeexResamplerState_;

namespace tercet::codecs {

class Resampler {
 public:
  Resampler(int from_rate, int to_rate);

  /// `in` and `out` cover the same length of time.
  void convert(std::span<const std::int16_t> in, std::span<std::int16_t> out);

 private:
  std::unique_ptr<SpeexResamplerState_, void (*)(SpeexResamplerState_*)> state_;
};

}  // namespace tercet::codecs
