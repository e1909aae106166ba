#include "rtp/video/payload.hpp"

#include <algorithm>

#include "codecs/h263.hpp"

namespace tercet::rtp {
namespace {

using codecs::VideoCodec;
using codecs::h264::kStartCode;
using codecs::h264::nal_type;
using Emit = std::function<void(Bytes, bool)>;

constexpr std::uint8_t kFuA = 28;
constexpr std::uint8_t kStart = 0x80;
constexpr std::uint8_t kEnd = 0x40;
constexpr std::uint8_t kH263StartCode = 0x04;

/// `unit` may have a fragment header in place of the NAL header; the type bits are the same.
bool opens_idr(Bytes unit) {
  // A slice header opens with first_mb_in_slice, and 0 is coded as a single 1 bit.
  return nal_type(unit[0]) == codecs::h264::kIdr && unit.size() > 1 && (unit[1] & 0x80) != 0;
}

bool opens_keyframe(Bytes unit) { return nal_type(unit[0]) == codecs::h264::kSps || opens_idr(unit); }

template <bool (*opens)(Bytes)>
bool starts(VideoCodec codec, Bytes payload) {
  if (payload.size() < 2) return false;
  if (codec == VideoCodec::h263) {
    const H263Payload h263(payload);
    return h263.at_start_code &&
           codecs::h263::parse_header(h263.data).value_or(codecs::h263::Header()).keyframe;
  }
  if (is_h264_fragment(payload)) return (payload[1] & kStart) != 0 && opens(payload.subspan(1));
  bool found = false;
  each_h264_unit(payload, [&](Bytes unit, bool /*last*/) { found = found || opens(unit); });
  return found;
}

void packetize_unit(Bytes unit, bool last, const Emit& emit) {
  if (unit.size() <= kMaxPayload) {
    emit(unit, last);
    return;
  }
  std::array<std::uint8_t, kMaxPayload> payload{static_cast<std::uint8_t>((unit[0] & 0xE0) | kFuA)};
  for (Bytes rest = unit.subspan(1); !rest.empty();) {
    const Bytes part = rest.first(std::min(rest.size(), kMaxPayload - 2));
    const bool first = rest.size() == unit.size() - 1;
    rest = rest.subspan(part.size());
    payload[1] =
        static_cast<std::uint8_t>(nal_type(unit[0]) | (first ? kStart : 0) | (rest.empty() ? kEnd : 0));
    std::ranges::copy(part, &payload[2]);
    emit({payload.data(), part.size() + 2}, last && rest.empty());
  }
}

bool at_h263_start_code(Bytes bytes) {
  return bytes.size() > 2 && bytes[0] == 0 && bytes[1] == 0 && (bytes[2] & 0x80) != 0;
}

void packetize_h263(Bytes rest, const Emit& emit) {
  std::array<std::uint8_t, kMaxPayload> payload{};
  while (!rest.empty()) {
    payload[0] = at_h263_start_code(rest) ? kH263StartCode : 0;
    if (payload[0] != 0) rest = rest.subspan(2);
    std::size_t size = std::min(rest.size(), kMaxPayload - 2);
    // Ending before a start code lets the next packet be decoded without this one.
    for (std::size_t cut = size; size < rest.size() && cut > 0; --cut) {
      if (!at_h263_start_code(rest.subspan(cut))) continue;
      size = cut;
      break;
    }
    std::copy_n(rest.begin(), size, &payload[2]);
    rest = rest.subspan(size);
    emit({payload.data(), size + 2}, rest.empty());
  }
}

}  // namespace

H263Payload::H263Payload(Bytes payload) {
  if (payload.size() < 2) return;
  const std::size_t header = 2 + (payload[0] >> 1 & 1U) + (read16(payload.data()) >> 3 & 0x3FU);
  at_start_code = (payload[0] & kH263StartCode) != 0;
  data = payload.subspan(std::min(header, payload.size()));
}

bool starts_keyframe(VideoCodec codec, Bytes payload) { return starts<opens_keyframe>(codec, payload); }

bool starts_intra_picture(VideoCodec codec, Bytes payload) { return starts<opens_idr>(codec, payload); }

void packetize(VideoCodec codec, Bytes frame, const Emit& emit) {
  if (codec == VideoCodec::h263) {
    packetize_h263(frame, emit);
  } else {
    codecs::h264::each_unit(frame, [&](Bytes unit, bool last) { packetize_unit(unit, last, emit); });
  }
}

void FrameBuilder::drop_open_unit() {
  if (open_unit_) frame_.bytes.resize(*open_unit_);
  open_unit_.reset();
}

void FrameBuilder::add(VideoCodec codec, Bytes payload, bool after_loss) {
  const bool fits = frame_.bytes.size() + 3 * payload.size() <= kMaxFrame;
  const bool continues = codec == VideoCodec::h264 && is_h264_fragment(payload) && payload.size() > 2 &&
                         (payload[1] & kStart) == 0;
  if (after_loss || !fits || !continues) drop_open_unit();
  if (!fits) return;
  frame_.keyframe = frame_.keyframe || starts_keyframe(codec, payload);

  if (codec == VideoCodec::h263) {
    const H263Payload h263(payload);
    in_step_ = h263.at_start_code || (in_step_ && !after_loss);
    if (h263.at_start_code) append(Bytes(kStartCode).first(2));
    if (in_step_) append(h263.data);
  } else if (is_h264_fragment(payload) && payload.size() > 2) {
    if (!continues) {
      open_unit_ = frame_.bytes.size();
      append(kStartCode);
      frame_.bytes.push_back(static_cast<std::uint8_t>((payload[0] & 0xE0) | nal_type(payload[1])));
    }
    if (open_unit_) append(payload.subspan(2));
    if ((payload[1] & kEnd) != 0) open_unit_.reset();
  } else {
    each_h264_unit(payload, [&](Bytes unit, bool /*last*/) {
      append(kStartCode);
      append(unit);
    });
  }
}

codecs::CodedFrame FrameBuilder::take() {
  drop_open_unit();
  in_step_ = false;
  return std::exchange(frame_, {});
}

}  // namespace tercet::rtp
