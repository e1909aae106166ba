// Video in RTP: H.264 in packetization modes 0 and 1 (RFC 6184), and H.263 (RFC 4629).
#pragma once

#include <functional>

#include "codecs/h264.hpp"
#include "rtp/wire.hpp"

namespace tercet::rtp {

inline constexpr int kVideoClockRate = 90000;

inline bool is_h264_aggregate(Bytes payload) {
  return !payload.empty() && codecs::h264::nal_type(payload[0]) == 24;
}
inline bool is_h264_fragment(Bytes payload) {
  return !payload.empty() && codecs::h264::nal_type(payload[0]) == 28;
}

/// Visits the whole NAL units in a payload: one, those of an aggregate, or for a fragment none.
template <class Visit>
void each_h264_unit(Bytes payload, const Visit& visit) {
  if (!is_h264_aggregate(payload)) {
    if (!payload.empty() && codecs::h264::nal_type(payload[0]) < 24) visit(payload, true);
    return;
  }
  for (Bytes rest = payload.subspan(1); rest.size() > 2;) {
    const std::size_t size = read16(rest.data());
    if (size == 0 || size > rest.size() - 2) return;
    visit(rest.subspan(2, size), rest.size() - 2 - size <= 2);
    rest = rest.subspan(2 + size);
  }
}

/// The bitstream in an H.263 payload. If `at_start_code`, two zero bytes have been left off its front.
struct H263Payload {
  explicit H263Payload(Bytes payload);

  bool at_start_code = false;
  Bytes data;
};

/// Whether a decoder that has the parameter sets can begin here.
bool starts_keyframe(codecs::VideoCodec codec, Bytes payload);

/// The same, but not for an SPS alone, which may stand before any frame.
bool starts_intra_picture(codecs::VideoCodec codec, Bytes payload);

/// Cuts a frame into payloads of at most kMaxPayload.
void packetize(codecs::VideoCodec codec, Bytes frame,
               const std::function<void(Bytes payload, bool last)>& emit);

/// Rebuilds a frame from payloads given in order. A unit with a missing fragment is left out.
class FrameBuilder {
 public:
  /// What would make a frame longer is dropped.
  static constexpr std::size_t kMaxFrame = 2 << 20;

  void add(codecs::VideoCodec codec, Bytes payload, bool after_loss);
  [[nodiscard]] bool empty() const { return frame_.bytes.empty(); }
  codecs::CodedFrame take();

 private:
  void append(Bytes bytes) { frame_.bytes.insert(frame_.bytes.end(), bytes.begin(), bytes.end()); }
  void drop_open_unit();

  codecs::CodedFrame frame_;
  std::optional<std::size_t> open_unit_;  ///< Where a fragmented unit began.
  bool in_step_ = false;                  ///< H.263 can go on without a start code.
};

}  // namespace tercet::rtp
