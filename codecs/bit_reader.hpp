// Reads a video header bit by bit. Past the end it gives zeros, and remembers that it did.
#pragma once

#include "codecs/audio.hpp"

namespace tercet::codecs {

class BitReader {
 public:
  explicit BitReader(Bytes bytes) : bytes_(bytes) {}

  std::uint32_t bits(int count) {
    std::uint32_t value = 0;
    for (; count > 0; --count, ++position_)
      value = value << 1 | (overrun_at(position_) ? 0 : bytes_[position_ / 8] >> (7 - position_ % 8) & 1U);
    return value;
  }
  bool flag() { return bits(1) != 0; }

  /// Exp-Golomb (H.264 §9.1).
  std::uint32_t golomb() {
    int zeros = 0;
    while (zeros < 31 && !flag()) ++zeros;
    return (1U << zeros) - 1 + bits(zeros);
  }
  std::int64_t signed_golomb() {
    const std::int64_t code = golomb();
    return code % 2 == 1 ? (code + 1) / 2 : -code / 2;
  }

  [[nodiscard]] bool overrun() const { return position_ > 8 * bytes_.size(); }

 private:
  [[nodiscard]] bool overrun_at(std::size_t position) const { return position / 8 >= bytes_.size(); }

  Bytes bytes_;
  std::size_t position_ = 0;
};

}  // namespace tercet::codecs
