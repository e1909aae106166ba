#include "rtp/video/receiver.hpp"

#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

constexpr Duration kVideoReorderWait = 40ms;
constexpr Duration kRetransmissionWait = 200ms;
constexpr Duration kLongestRetransmissionWait = 500ms;
constexpr Duration kAskInterval = 40ms;
constexpr Duration kLongestReordering = 250ms;
constexpr Duration kReorderingMemory = 20s;

bool is_sure_opening(codecs::VideoCodec codec, Bytes payload) {
  if (codec == codecs::VideoCodec::h263) return starts_keyframe(codec, payload);
  bool has_sps = false;
  each_h264_unit(payload, [&](Bytes unit, bool /*last*/) {
    has_sps = has_sps || codecs::h264::nal_type(unit[0]) == codecs::h264::kSps;
  });
  return has_sps;
}

}  // namespace

void VideoReceiver::restart(const Packet& packet, Time now) {
  while (next_ != end_) step(now);
  series_ = packet.series;
  next_ = end_ = packet.sequence;
  before_ = Before::new_stream;
  opening_until_ = is_sure_opening(format_.codec, packet.payload) ? now : now + kVideoReorderWait;
}

void VideoReceiver::pass(const Packet& packet, Time now) {
  if (format_.receives(packet.payload_type) && !packet.payload.empty())
    deliver_(packet, std::exchange(before_, Before::nothing), now);
}

/// Delivers the next packet, or gives it up.
void VideoReceiver::step(Time now) {
  Slot& first = slot(next_++);
  if (std::exchange(first.filled, false)) {
    pass(first.packet, now);
  } else if (before_ == Before::nothing) {
    before_ = Before::loss;
  }
}

Duration VideoReceiver::reorder_wait(Time now) const {
  const double left = 1 - std::chrono::duration<double>(now - reordered_at_) / kReorderingMemory;
  return std::chrono::duration_cast<Duration>(reordering_ * std::clamp(2 * left, 0.0, 1.0));
}

/// A packet that comes more often than it was asked for was only late.
void VideoReceiver::note_copy(std::uint16_t sequence, Time now) {
  if (slots_.empty() || slot(sequence).missed != sequence) return;
  Slot& own = slot(sequence);
  if (own.copies++ == 0) own.lateness = now - own.since;
  if (own.copies == 1 && own.asks > 0)
    repair_time_ +=
        (std::min(own.lateness - reorder_wait(now), kLongestRetransmissionWait) - repair_time_) / 4;
  if (own.copies != own.asks + 1 || own.lateness < reorder_wait(now) * 3 / 4 ||
      own.lateness > 2 * kLongestReordering)
    return;
  reordering_ = std::min(std::max(own.lateness, reorder_wait(now)), kLongestReordering);
  reordered_at_ = now;
}

void VideoReceiver::receive(const Packet& packet, Time now) {
  if (packet.series != series_) {
    if (!format_.receives(packet.payload_type)) return;
    restart(packet, now);
  }
  const bool earlier = ahead(packet.sequence, next_) < 0;
  if (ahead(packet.sequence, end_) < 0) note_copy(packet.sequence, now);
  const bool late =
      earlier && (now >= opening_until_ || std::cmp_greater_equal(ahead(end_, packet.sequence), kWindow));
  if (late) return;
  if (packet.sequence == next_ && next_ == end_ && hold_ == 0s && now >= opening_until_) {
    next_ = ++end_;
    pass(packet, now);
    return;
  }

  slots_.resize(kWindow);
  const auto miss = [&](std::uint16_t sequence) {
    Slot& empty = slot(sequence);
    empty.since = now;
    empty.asks = empty.copies = 0;
    empty.missed = sequence != packet.sequence ? std::optional(sequence) : std::nullopt;
  };
  while (ahead(packet.sequence, next_) < 0) miss(--next_);
  for (; ahead(packet.sequence, end_) >= 0; miss(end_++)) {
    if (std::cmp_equal(ahead(end_, next_), kWindow)) step(now);
  }
  Slot& own = slot(packet.sequence);
  if (std::exchange(own.filled, true)) return;
  own.bytes.assign(packet.payload.begin(), packet.payload.end());
  own.packet = packet;
  own.packet.payload = own.bytes;
  advance(now);
}

void VideoReceiver::ask_again(Time now) {
  std::array<std::uint16_t, 64> missing{};
  std::size_t count = 0;
  const Duration first_wait = reorder_wait(now);
  const Duration interval = std::max(kAskInterval, repair_time_ * 5 / 4);
  for (std::uint16_t sequence = next_; sequence != end_; ++sequence) {
    Slot& each = slot(sequence);
    if (each.filled) continue;
    const auto due = [&] { return each.asks == 0 ? each.since + first_wait : each.asked + interval; };
    if (now >= due() && count < missing.size()) {
      each.asked = now;
      ++each.asks;
      missing[count++] = sequence;
    }
    deadline_ = std::min(deadline_, std::max(due(), now + 5ms));
  }
  if (count > 0) session_.request_packets(std::span(missing).first(count), now);
}

void VideoReceiver::advance(Time now) {
  // Time for three tries, or for the latest packet yet and half as much again.
  const Duration wait = format_.nack ? std::clamp(reorder_wait(now) + 4 * repair_time_, kRetransmissionWait,
                                                  kLongestRetransmissionWait)
                                     : std::max(kVideoReorderWait, reorder_wait(now) * 3 / 2);
  const Duration patience = std::max(wait, hold_);
  deadline_ = kNever;
  while (next_ != end_) {
    const Time due = std::max(slot(next_).since + (slot(next_).filled ? hold_ : patience), opening_until_);
    if (now < due) {
      deadline_ = due;
      break;
    }
    step(now);
  }
  if (format_.nack) ask_again(now);
}

}  // namespace tercet::rtp
