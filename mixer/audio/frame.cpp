#include "mixer/audio/frame.hpp"

#include <cmath>
#include <numbers>

namespace tercet::mixer {

void cross_fade(std::span<const std::int16_t> from, std::span<std::int16_t> to) {
  for (std::size_t i = to.size(); i-- > 0;) {
    const float later = 0.5F - 0.5F * std::cos(std::numbers::pi_v<float> * static_cast<float>(i) /
                                               static_cast<float>(to.size()));
    to[i] = static_cast<std::int16_t>(static_cast<float>(from[i]) * (1 - later) +
                                      static_cast<float>(to[i]) * later);
  }
}

}  // namespace tercet::mixer
