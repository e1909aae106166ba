#include "rtp/video/send_history.hpp"

#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

constexpr int kMaxRepeats = 5;
/// Repairs add at most a third to the stream, beyond a burst, or they would crowd out the pictures on a full
/// link.
constexpr std::size_t kRepairShare = 3;
constexpr std::size_t kRepairBurst = 40'000;
/// How long a receiver may wait for a late packet before it asks.
constexpr Duration kNackWait = 40ms;
constexpr Duration kStaleNack = 500ms;

}  // namespace

void SendHistory::keep_payloads(bool on) {
  keeps_ = on;
  if (on && !ring_) ring_ = std::make_unique_for_overwrite<Ring>();
  for (Entry& entry : entries_) entry.size = 0;
}

SendHistory::Entry& SendHistory::enter(std::uint16_t sequence, Time now) {
  if (entries_.empty()) entries_.resize(kPackets);
  return entries_[sequence % kPackets] = {.totals = totals_, .sent = now, .sequence = sequence};
}

SendHistory::Entry* SendHistory::find(int sequence) {
  const auto number = static_cast<std::uint16_t>(sequence);
  return !entries_.empty() && entries_[number % kPackets].sequence == number ? &entries_[number % kPackets]
                                                                             : nullptr;
}

void SendHistory::add(const Packet& packet, Time now) {
  const Bytes payload = packet.payload;
  totals_.bytes += payload.size() + kPacketOverhead;
  ++totals_.packets;
  last_sent_ = now;
  Entry& entry = enter(packet.sequence, now);
  if (!keeps_) return;
  // A payload is never split by the ring's end.
  if (const std::size_t left = kBytes - ring_end_ % kBytes; left < payload.size()) ring_end_ += left;
  copy_past_cache(ring_->data() + ring_end_ % kBytes, payload.data(), payload.size());
  entry.position = ring_end_;
  entry.timestamp = packet.timestamp;
  entry.size = static_cast<std::uint16_t>(payload.size());
  entry.type = packet.payload_type;
  entry.marker = packet.marker;
  ring_end_ += (payload.size() + kCacheLine - 1) / kCacheLine * kCacheLine;
}

void SendHistory::skip(std::uint16_t sequence, Time now) {
  ++totals_.skipped;
  enter(sequence, now).missed = true;
}

std::optional<Packet> SendHistory::repeat(std::uint16_t sequence, Duration spacing, Time now) {
  Entry* entry = find(sequence);
  if (entry == nullptr || entry->size == 0 || ring_end_ - entry->position > kBytes ||
      entry->repeats == kMaxRepeats || now < entry->repeated + spacing ||
      repairs_paid_to_ > totals_.bytes + kRepairShare * kRepairBurst)
    return std::nullopt;
  ++entry->repeats;
  entry->repeated = now;
  repairs_paid_to_ =
      std::max(repairs_paid_to_, totals_.bytes) + kRepairShare * (entry->size + kPacketOverhead);
  return Packet{.payload_type = entry->type,
                .marker = entry->marker,
                .sequence = sequence,
                .timestamp = entry->timestamp,
                .payload = Bytes(*ring_).subspan(entry->position % kBytes, entry->size)};
}

Delivery SendHistory::so_far(Time now) const {
  return {totals_.bytes, totals_.packets, reported_lost_, asked_again_, now};
}

Delivery SendHistory::up_to(const Entry& entry, Duration least_delay, Duration most_delay) {
  return {entry.totals.bytes, entry.totals.packets, reported_lost_, asked_again_, entry.sent,
          least_delay,        most_delay,           jitter_,        reports_};
}

std::optional<Delivery> SendHistory::on_report(const ReportBlock& block, bool counts_loss, Time now) {
  const int highest = static_cast<std::uint16_t>(block.highest_sequence);
  const Entry* newest = find(highest);
  const Totals totals = newest != nullptr ? newest->totals : totals_;
  if (totals.packets < at_last_block_.packets || totals_.packets == 0) return std::nullopt;
  // Reports may come with every NACK, and then the running total tells more than the fraction. Some have
  // none.
  const std::int64_t lost =
      block.total_lost != 0 || last_block_.total_lost != 0
          ? block.total_lost - last_block_.total_lost
          : (std::int64_t{totals.packets - at_last_block_.packets} * block.fraction_lost + 128) / 256;
  if (counts_loss)
    reported_lost_ += lost - std::clamp<std::int64_t>(lost, 0, totals.skipped - at_last_block_.skipped);
  ++reports_;
  last_block_ = block;
  at_last_block_ = totals;
  jitter_ = Duration(1s) * block.jitter / kVideoClockRate;
  if (newest == nullptr) return up_to({.totals = totals, .sent = now}, 0s, Duration::max() / 2);
  // The next packet may simply be lost. The one after it has been on its way for at least this long.
  const Entry* awaited = find(highest + 2);
  return up_to(*newest, awaited != nullptr ? now - awaited->sent : 0s, now - newest->sent);
}

std::optional<Delivery> SendHistory::on_nack(std::uint16_t sequence, Time now) {
  Entry* entry = find(sequence);
  if (entry == nullptr || std::exchange(entry->missed, true)) return std::nullopt;
  // After an outage, receivers ask for all that they have already reported lost.
  if (entry->totals.packets <= at_last_block_.packets && now - entry->sent > kStaleNack) return std::nullopt;
  ++asked_again_;
  const Entry* next = find(sequence + 1);
  if (next == nullptr) return std::nullopt;
  // In a run of losses, what showed the gap was sent later than the next.
  const Entry* before = find(sequence - 1);
  if (before != nullptr && before->missed) return std::nullopt;
  return up_to(*next, now - next->sent - 2 * kNackWait, now - next->sent);
}

std::optional<Delivery> SendHistory::on_arrivals(const Arrivals& arrivals) {
  const Entry* newest = find(arrivals.last);
  if (newest == nullptr || newest->totals.skipped < skipped_at_arrivals_) return std::nullopt;
  const std::int64_t skipped =
      newest->totals.skipped - std::exchange(skipped_at_arrivals_, newest->totals.skipped);
  reported_lost_ += std::max<std::int64_t>(arrivals.lost - skipped, 0);
  const Duration delay = arrivals.last_at - newest->sent.time_since_epoch();
  return up_to(*newest, delay, delay);
}

}  // namespace tercet::rtp
