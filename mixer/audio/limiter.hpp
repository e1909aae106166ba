// Brings one listener's 32-bit mix into 16 bits. A mix that fits passes unchanged; a louder one is turned
// down instead of clipped. It looks no further ahead than the frame, so it adds no delay.
#pragma once

#include <cstdint>
#include <span>

namespace tercet::mixer {

class Limiter {
 public:
  /// out = sum - own, limited.
  void apply(std::span<const std::int32_t> sum, std::span<const std::int16_t> own,
             std::span<std::int16_t> out);

  /// Two that are equal do the same to the same sound.
  bool operator==(const Limiter&) const = default;

 private:
  float gain_ = 1;
};

}  // namespace tercet::mixer
