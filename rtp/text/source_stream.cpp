#include "rtp/text/source_stream.hpp"

#include <algorithm>

#include "codecs/t140.hpp"

namespace tercet::rtp {
namespace {

constexpr int kMostLostAtEnd = 25;  // Between two reports.
constexpr std::int64_t kForever = std::numeric_limits<std::int64_t>::max();
constexpr std::int64_t kBeginning = std::numeric_limits<std::int32_t>::min();

void mark(TextAuthor author, Time now, const TextSink& sink) {
  sink({author, std::string(codecs::t140::kLossMark), now, true});
}

void deliver(TextAuthor author, const TextBlock& block, Time arrival, const TextSink& sink) {
  std::string text = codecs::t140::clean(block.bytes);
  if (!text.empty()) sink({author, std::move(text), arrival - std::chrono::milliseconds(block.age)});
}

}  // namespace

bool SourceStream::note_arrival(const Packet& packet) {
  const int step = newest_ ? ahead(packet.sequence, static_cast<std::uint16_t>(newest_->sequence)) : 1;
  return std::cmp_less(-step, seen_.size()) &&
         std::exchange(seen_[packet.sequence % seen_.size()], packet.sequence) != packet.sequence;
}

void SourceStream::succeed(const SourceStream& before) {
  multiparty_ = multiparty_ || before.multiparty_;
  usual_copies_ = before.usual_copies_;
  earlier_packets_ =
      before.count_base_ + before.packets_spanned() + std::max<std::int64_t>(before.marked_shortfall_, 0);
}

bool SourceStream::followed_by(const Packet& packet) const {
  // A short series ends at a number that the next reaches too, if its first packets are lost.
  constexpr int kLongSeries = 5;
  return newest_ && ahead(packet.sequence, static_cast<std::uint16_t>(newest_->sequence)) == 1 &&
         packets_spanned() >= kLongSeries;
}

void SourceStream::receive(const Packet& packet, std::vector<TextBlock> blocks, bool redundant, Time now,
                           const TextSink& sink) {
  if (!note_arrival(packet)) return;
  Held held{{packet.sequence, packet.timestamp}, packet.csrc, std::move(blocks), redundant, now};
  if (!newest_) {
    newest_ = held.position;
    first_sequence_ = packet.sequence;
    next_sequence_ = first_covered_ = first_sequence_ - held.copies();
    if (redundant && held.copies() > 0) last_copies_ = usual_copies_ = static_cast<int>(held.copies());
    // If this is not the opening, packets went before it. More than these would show in a sender report.
    const bool opening = packet.marker || held.blocks.back().bytes.starts_with(codecs::t140::kBom);
    if (opening)
      most_lost_at_start_ = 2 * (usual_copies_ + 1) + (now - listening_since_) / (multiparty_ ? 20ms : 200ms);
    if (!opening && usual_copies_ > 0) {
      ledger_.open({first_sequence_ - usual_copies_ - 1, held.position.timestamp - kMaxBlockAge},
                   held.position, now);
    }
  }
  held.position = {
      newest_->sequence + ahead(packet.sequence, static_cast<std::uint16_t>(newest_->sequence)),
      newest_->timestamp + ahead(packet.timestamp, static_cast<std::uint32_t>(newest_->timestamp))};
  if (held.position.sequence >= newest_->sequence) {
    if (held.position.sequence > newest_->sequence + 1) ledger_.open(*newest_, held.position, now);
    newest_ = held.position;
  } else if (held.position.sequence > first_sequence_) {
    ledger_.arrived_late(held.position);
  } else {
    ++packets_before_first_;
  }
  if (overtaken(held)) {
    take_latecomer(held, sink);
  } else {
    held_.emplace(held.position.sequence, std::move(held));
  }
  release(now, false, sink);
}

void SourceStream::receive_unreadable(const Packet& packet, Time now) {
  unreadable_sequence_ = packet.sequence;
  unreadable_due_ = std::min(unreadable_due_, now + kReorderWait);
}

void SourceStream::judge_unreadable(Time now, const TextSink& sink) {
  unreadable_due_ = kNever;
  const int step = newest_ ? ahead(unreadable_sequence_, static_cast<std::uint16_t>(newest_->sequence)) : 1;
  const bool inside_stream = step <= 0 && newest_->sequence + step >= first_covered_;
  if (!inside_stream) mark(only_relayed_author(), now, sink);
}

bool SourceStream::overtaken(const Held& packet) const {
  if (!multiparty_) return packet.position.sequence < next_sequence_;
  const auto known = authors_.find(packet.author);
  return known != authors_.end() && known->second.last &&
         known->second.last->sequence > packet.position.sequence;
}

/// It is too late to put its text in order, so all that is left is to make sure that a mark stands for it.
void SourceStream::take_latecomer(const Held& packet, const TextSink& sink) {
  const std::int64_t sequence = packet.position.sequence;
  Author& author = authors_[packet.author];
  // By sequence number, every gap after the first packet has had its marks.
  if (multiparty_ ? sequence < author.marked_before : sequence > first_sequence_) return;
  bool missed = !multiparty_ && sequence + 1 < first_covered_;
  std::int64_t number = sequence - packet.copies();
  for (const TextBlock& block : packet.blocks) {
    const bool unseen = multiparty_ ? !std::ranges::binary_search(author.taken, packet.time_of(block))
                                    : number++ < first_covered_;
    missed = missed || (unseen && !codecs::t140::clean(block.bytes).empty());
  }
  first_covered_ = std::min(first_covered_, sequence - packet.copies());
  if (!missed) return;
  mark(packet.author, packet.arrival, sink);
  author.marked_before = sequence;
}

void SourceStream::Author::take(std::int64_t timestamp) {
  if (!taken.empty() && timestamp <= taken.back()) return;
  if (taken.size() == kRemembered) taken.erase(taken.begin());
  taken.push_back(timestamp);
}

std::int64_t SourceStream::unrecoverable(const Held& packet) const {
  // Generations that a red packet leaves out count as empty (RFC 4103 §5.3).
  const std::int64_t covered = packet.redundant ? std::max<std::int64_t>(packet.copies(), usual_copies_) : 0;
  return std::max<std::int64_t>(packet.position.sequence - next_sequence_ - covered, 0);
}

bool SourceStream::may_have_lost_text(const Held& packet) const {
  const auto author = authors_.find(packet.author);
  const std::optional<StreamPosition> last = author == authors_.end() ? std::nullopt : author->second.last;
  const std::int64_t after = last ? last->sequence : kBeginning;
  if (ledger_.uncleared(after, packet.position.sequence, kForever) <= packet.copies()) return false;
  const TextBlock& oldest = packet.blocks.front();
  if (oldest.bytes.empty()) return true;  // Its offset means nothing (RFC 9071 §3.12).
  if (last && packet.time_of(oldest) <= last->timestamp)
    return false;  // The copies reach back to what we have.
  return ledger_.uncleared(after, packet.position.sequence, packet.time_of(oldest)) > 0;
}

void SourceStream::release(Time now, bool force, const TextSink& sink) {
  while (!held_.empty()) {
    const Held& packet = held_.begin()->second;
    const bool risky =
        multiparty_ ? may_have_lost_text(packet) && ledger_.deadline() != kNever : unrecoverable(packet) > 0;
    const auto waited = [&](const auto& entry) { return now >= entry.second.arrival + kReorderWait; };
    if (risky && !force && held_.size() <= kMaxHeld && std::ranges::none_of(held_, waited)) break;
    if (packet.redundant && packet.copies() == last_copies_) usual_copies_ = static_cast<int>(last_copies_);
    if (packet.redundant) last_copies_ = packet.copies();
    if (multiparty_) {
      take_by_timestamp(packet, sink);
    } else {
      take_by_sequence(packet, sink);
    }
    next_sequence_ = std::max(next_sequence_, packet.position.sequence + 1);
    held_.erase(held_.begin());
  }
}

void SourceStream::take_by_sequence(const Held& packet, const TextSink& sink) {
  const std::int64_t lost = unrecoverable(packet);
  for (std::int64_t i = 0; i < std::min(lost, kMaxMarks); ++i) mark(std::nullopt, packet.arrival, sink);
  if (lost > 0) ledger_.settle(packet.position.sequence);
  Author& own = authors_[std::nullopt];
  std::int64_t sequence = packet.position.sequence - packet.copies();
  for (const TextBlock& block : packet.blocks) {
    if (sequence++ >= next_sequence_) deliver(std::nullopt, block, packet.arrival, sink);
    if (!block.bytes.empty()) own.take(packet.time_of(block));
  }
  own.last = packet.position;
}

std::optional<std::uint32_t> SourceStream::only_relayed_author() const {
  return authors_.size() - authors_.count(std::nullopt) == 1 ? authors_.rbegin()->first : std::nullopt;
}

void SourceStream::note_author(std::uint32_t csrc) {
  if (authors_.size() < kMaxAuthors) authors_.try_emplace(csrc);
}

bool SourceStream::make_room_for_author(std::int64_t timestamp) {
  if (authors_.size() < kMaxAuthors) return true;
  // Copies of a quiet author's text can no longer arrive, so forgetting them is safe.
  return std::erase_if(authors_, [&](const auto& entry) {
           return !entry.second.last || timestamp - entry.second.last->timestamp > kMaxBlockAge;
         }) > 0;
}

void SourceStream::take_by_timestamp(const Held& packet, const TextSink& sink) {
  if (!authors_.contains(packet.author) && !make_room_for_author(packet.position.timestamp)) {
    if (!packet.blocks.back().bytes.empty()) mark(std::nullopt, packet.arrival, sink);
    return;
  }
  Author& author = authors_[packet.author];
  const auto is_new = [&](const TextBlock& block) {
    return !block.bytes.empty() && (author.taken.empty() || packet.time_of(block) > author.taken.back());
  };
  if (may_have_lost_text(packet)) {
    // Blame this author if nobody else is known, or if the copies prove that they lost packets.
    const bool alone = packet.author && packet.author == only_relayed_author();
    if (alone || std::any_of(packet.blocks.begin(), packet.blocks.end() - 1, is_new)) {
      mark(packet.author, packet.arrival, sink);
      author.marked_before = packet.position.sequence;
    }
    if (alone) ledger_.settle(packet.position.sequence);
  }
  for (const TextBlock& block : packet.blocks) {
    // A new packet's primary is new text even if a sloppy sender has used the timestamp before.
    const bool primary = &block == &packet.blocks.back();
    if (!is_new(block) && (!primary || block.bytes.empty())) continue;
    if (!primary) ledger_.recovered(packet.time_of(block));
    author.take(packet.time_of(block));
    deliver(packet.author, block, packet.arrival, sink);
  }
  author.last = packet.position;
}

void SourceStream::on_packet_count(std::uint32_t packets, Time now) {
  latest_count_ = packets;
  if (count_due_ != kNever) return;
  reported_packets_ = packets;
  count_due_ = now + 2 * kReorderWait;  // Time for copies to be sent, and then to be late.
}

void SourceStream::judge(Time gaps_due_by, Time now, const TextSink& sink) {
  if (ledger_.judge(gaps_due_by, usual_copies_) && multiparty_) mark(only_relayed_author(), now, sink);
}

void SourceStream::advance(Time now, const TextSink& sink) {
  release(now, false, sink);
  if (held_.empty()) judge(now, now, sink);
  if (now >= unreadable_due_) judge_unreadable(now, sink);
  if (now >= count_due_) judge_count(reported_packets_, usual_copies_, now, sink);
}

std::int64_t SourceStream::packets_spanned() const {
  return newest_ ? newest_->sequence - first_sequence_ + 1 + packets_before_first_ : 0;
}

/// So many packets as are `harmless` can only have been the closing copies.
void SourceStream::judge_count(std::int64_t count, int harmless, Time now, const TextSink& sink) {
  count_due_ = kNever;
  if (const auto earlier = std::exchange(earlier_packets_, std::nullopt)) {
    if (count >= *earlier + 1 && shortfall(count) > 0) count_base_ = *earlier;
    most_lost_at_start_ = 0;
  }
  const std::int64_t missing = shortfall(count);
  if (missing > std::exchange(most_lost_at_start_, std::nullopt).value_or(missing) + kMostLostAtEnd)
    marked_shortfall_ = missing;
  // Packets missing at the end may be the last copies of a block whose first ones are in the ledger.
  const int recent =
      multiparty_ && newest_ ? ledger_.uncleared_shortly_before(newest_->timestamp, usual_copies_) : 0;
  if (missing > std::max<std::int64_t>(marked_shortfall_, 0) && missing + recent > harmless)
    mark(only_relayed_author(), now, sink);
  marked_shortfall_ = missing;
}

void SourceStream::finish(Time now, const TextSink& sink) {
  flush(now, sink);
  if (latest_count_ && (count_due_ != kNever || latest_count_ != reported_packets_))
    judge_count(reported_packets_ = *latest_count_, 0, now, sink);
}

void SourceStream::flush(Time now, const TextSink& sink) {
  release(now, true, sink);
  judge(now + kReorderWait, now, sink);
  if (unreadable_due_ != kNever) judge_unreadable(now, sink);
}

Time SourceStream::deadline() const {
  Time earliest = held_.empty() ? ledger_.deadline() : kNever;
  for (const auto& [sequence, packet] : held_) earliest = std::min(earliest, packet.arrival + kReorderWait);
  return std::min({earliest, count_due_, unreadable_due_});
}

}  // namespace tercet::rtp
