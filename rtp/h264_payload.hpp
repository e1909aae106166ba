// H.264 in RTP (RFC 6184), packetization modes 0 and 1.
#pragma once

#include <functional>
#include <vector>

#include "rtp/packet.hpp"

namespace tercet::rtp {

/// Whether a decoder can begin here: the payload opens with an SPS or with the first slice of an IDR picture.
bool starts_keyframe(Bytes payload);

/// Cuts a NAL unit into payloads of at most kMaxPayload. `last` is set on the final one.
void packetize_h264(Bytes nal, const std::function<void(Bytes payload, bool last)>& emit);

/// Rebuilds NAL units from payloads given in order. A unit with a missing fragment is dropped.
class H264Depacketizer {
 public:
  static constexpr std::size_t kMaxUnit = 2 << 20;

  void push(const Packet& packet, const std::function<void(Bytes nal)>& emit);

 private:
  std::vector<std::uint8_t> unit_;
  std::uint16_t next_sequence_ = 0;
};

}  // namespace tercet::rtp
