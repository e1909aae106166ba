// G.722's timestamps should count 8,000 a second, though it has twice the samples (RFC 3551 §4.5.2). Some
// senders count the samples.
#pragma once

#include "rtp/packet.hpp"

namespace tercet::rtp {

class G722Clock {
 public:
  /// The timestamp as it should have been. `ticks` is the packet's length, or 0 if it has none.
  std::uint32_t mend(const Packet& packet, std::int64_t ticks) {
    const std::int64_t advance = ahead(packet.timestamp, given_);
    const int step = ahead(packet.sequence, sequence_);
    // A marker tells of a pause, which may be just one packet long.
    if (step == 1 && ticks_ > 0 && !packet.marker && (advance == ticks_ || advance == 2 * ticks_))
      doubled_ = advance != ticks_;
    sequence_ = packet.sequence;
    given_ = packet.timestamp;
    ticks_ = ticks;
    return mended_ += static_cast<std::uint32_t>(doubled_ ? advance / 2 : advance);
  }

 private:
  std::uint32_t given_ = 0;
  std::uint32_t mended_ = 0;
  std::int64_t ticks_ = 0;
  std::uint16_t sequence_ = 0;
  bool doubled_ = false;
};

}  // namespace tercet::rtp
