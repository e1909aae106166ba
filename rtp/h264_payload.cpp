#include "rtp/h264_payload.hpp"

#include <algorithm>

#include "codecs/h264.hpp"

namespace tercet::rtp {
namespace {

using codecs::h264::nal_type;

constexpr std::uint8_t kStapA = 24;
constexpr std::uint8_t kFuA = 28;
constexpr std::uint8_t kStart = 0x80;
constexpr std::uint8_t kEnd = 0x40;

template <class Visit>
void each_aggregated(Bytes payload, const Visit& visit) {
  for (Bytes rest = payload.subspan(1); rest.size() > 2;) {
    const std::size_t size = read16(rest.data());
    if (size == 0 || size > rest.size() - 2) return;
    visit(rest.subspan(2, size));
    rest = rest.subspan(2 + size);
  }
}

/// `unit` may have a fragment header in place of the NAL header; the type bits are the same.
bool opens_keyframe(Bytes unit) {
  const std::uint8_t type = nal_type(unit[0]);
  // A slice header opens with first_mb_in_slice, and 0 is coded as a single 1 bit.
  return type == codecs::h264::kSps ||
         (type == codecs::h264::kIdr && unit.size() > 1 && (unit[1] & 0x80) != 0);
}

}  // namespace

bool starts_keyframe(Bytes payload) {
  if (payload.size() < 2) return false;
  if (nal_type(payload[0]) == kFuA) return (payload[1] & kStart) != 0 && opens_keyframe(payload.subspan(1));
  if (nal_type(payload[0]) != kStapA) return opens_keyframe(payload);
  bool found = false;
  each_aggregated(payload, [&](Bytes unit) { found = found || opens_keyframe(unit); });
  return found;
}

void packetize_h264(Bytes nal, const std::function<void(Bytes, bool)>& emit) {
  if (nal.size() <= kMaxPayload) {
    emit(nal, true);
    return;
  }
  std::array<std::uint8_t, kMaxPayload> payload{static_cast<std::uint8_t>((nal[0] & 0xE0) | kFuA)};
  for (Bytes rest = nal.subspan(1); !rest.empty();) {
    const Bytes part = rest.first(std::min(rest.size(), kMaxPayload - 2));
    const bool first = rest.size() == nal.size() - 1;
    rest = rest.subspan(part.size());
    payload[1] =
        static_cast<std::uint8_t>(nal_type(nal[0]) | (first ? kStart : 0) | (rest.empty() ? kEnd : 0));
    std::ranges::copy(part, &payload[2]);
    emit({payload.data(), part.size() + 2}, rest.empty());
  }
}

void H264Depacketizer::push(const Packet& packet, const std::function<void(Bytes)>& emit) {
  const Bytes payload = packet.payload;
  if (packet.sequence != next_sequence_) unit_.clear();
  next_sequence_ = static_cast<std::uint16_t>(packet.sequence + 1);
  if (payload.empty()) return;
  const std::uint8_t type = nal_type(payload[0]);
  if (type == kStapA) {
    each_aggregated(payload, emit);
  } else if (type == kFuA && payload.size() > 2) {
    if ((payload[1] & kStart) != 0)
      unit_.assign(1, static_cast<std::uint8_t>((payload[0] & 0xE0) | nal_type(payload[1])));
    if (unit_.size() + payload.size() > kMaxUnit) unit_.clear();
    if (unit_.empty()) return;
    unit_.insert(unit_.end(), payload.begin() + 2, payload.end());
    if ((payload[1] & kEnd) == 0) return;
    emit(unit_);
    unit_.clear();
  } else if (type > 0 && type < kStapA) {
    emit(payload);
  }
}

}  // namespace tercet::rtp
