// A party's volume. A change is spread over one frame, so that it does not click.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace tercet::mixer {

class Gain {
 public:
  void set(float factor) { wanted_ = factor; }
  [[nodiscard]] bool amplifies() const { return wanted_ > 1; }
  /// Whether the last frame was left as it was, and the next will be.
  [[nodiscard]] bool neutral() const { return wanted_ == 1 && now_ == 1; }

  void apply(std::span<std::int16_t> frame) {
    if (neutral()) return;
    const float step = (wanted_ - now_) / static_cast<float>(frame.size());
    for (std::int16_t& sample : frame)
      sample = static_cast<std::int16_t>(std::clamp(sample * (now_ += step), -32768.0F, 32767.0F));
    now_ = wanted_;
  }

 private:
  float wanted_ = 1;
  float now_ = 1;
};

}  // namespace tercet::mixer
