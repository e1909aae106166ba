#include "rtp/text/sender.hpp"

#include <algorithm>

#include "codecs/t140.hpp"

namespace tercet::rtp {
namespace {

namespace t140 = codecs::t140;

constexpr Duration kKeepAlive = 15s;  // RFC 6263 §7.
/// Android's IMS stack has no more room for one.
constexpr std::size_t kMaxBlock = 120;
constexpr std::size_t kMaxGuardedLanes = 1024;
constexpr std::size_t kLongestCharacter = 4;

/// Asterisk ends the header at the first byte that equals the t140 payload type.
bool misleads(const TextBlock& block, PayloadType t140) { return (block.age & 0x3F) << 2 == t140; }

}  // namespace

void TextSender::configure(const TextFormat& format, bool enabled, Time now) {
  if (format.multiparty != format_.multiparty) {
    // Copies made for one way of recovery would mislead the other.
    const std::vector<Text> queued = take_queued();
    lanes_.clear();
    format_ = format;
    for (const Text& text : queued) write(text, now);
  }
  format_ = format;
  rate_.set_cps(format.cps);
  enabled_ = enabled;
  resume(now);
}

void TextSender::forget_copies() {
  for (Lane& each : lanes_) {
    each.history.clear();
    each.owed = 0;
  }
  paused_ = true;
}

void TextSender::reopen() {
  forget_copies();
  enabled_ = opened_ = running_ = false;
}

void TextSender::move_to(Session* session) {
  reopen();
  session_ = session;
  last_timestamp_.reset();
}

bool TextSender::owes_text() const { return std::ranges::any_of(lanes_, &Lane::repeats_text); }

void TextSender::send_empty(Time now) {
  if (resume(now)) send(lane(std::nullopt), {}, now);
}

void TextSender::hurry_copies(Time now) {
  for (Lane& each : lanes_) {
    while (running_ && each.repeats_text()) send(each, {}, now);
  }
}

void TextSender::mark_sent_text(TextAuthor author, Time now, const std::string& then) {
  Lane& target = lane(author);
  if (!target.queue.empty() && target.queue.front().text.text.starts_with(t140::kLossMark)) return;
  target.queue.push_front({{author, std::string(t140::kLossMark) + then},
                           target.queue.empty() ? now : target.queue.front().since});
  target.queued_bytes += t140::kLossMark.size() + then.size();
}

void TextSender::note_drop(TextAuthor author) const {
  if (watchers_.on_drop) watchers_.on_drop(author);
}

/// False while text must wait: on hold, or for encryption keys.
bool TextSender::resume(Time now) {
  const bool was_running = std::exchange(running_, enabled_ && session_->can_send());
  if (!running_) return false;
  if (!was_running || held_back_) running_since_ = now;
  if (std::exchange(opened_, true)) return true;
  if (!last_timestamp_) epoch_ = now;
  send(lane(std::nullopt), std::string(t140::kBom), now);
  return true;
}

TextSender::Lane& TextSender::lane(TextAuthor author) {
  const TextAuthor key = format_.multiparty ? author : std::nullopt;
  const auto found = std::ranges::find(lanes_, key, &Lane::key);
  return found != lanes_.end() ? *found : lanes_.emplace_back(Lane{.key = key, .last_author = key});
}

void TextSender::write(const Text& text, Time now) {
  if (text.text.empty()) return;
  std::size_t total = 0;
  for (const Lane& each : lanes_) total += each.queued_bytes + sizeof(Lane);
  if (total > kMaxTotalBytes && text.author) {
    if (const auto& own = lane(std::nullopt).queue; !own.empty()) return;
    write({std::nullopt, std::string(t140::kLossMark)}, now);
    note_drop(text.author);
    return;
  }
  Lane& target = lane(text.author);
  Text added = text;
  // One mark stands for all that comes until the queue has room to spare.
  if (target.queued_bytes > kMaxQueuedBytes / 2 && target.queue.back().text.text.ends_with(t140::kLossMark))
    return;
  if (target.queued_bytes + text.text.size() > kMaxQueuedBytes) {
    added.text = t140::kLossMark;
    note_drop(text.author);
  }
  target.queued_bytes += added.text.size();
  Queued* last = target.queue.empty() ? nullptr : &target.queue.back();
  if (last != nullptr && last->text.author == added.author && last->text.spared == added.spared &&
      now - last->since < 1s) {
    last->text.text += added.text;
  } else {
    target.queue.push_back({std::move(added), now});
  }
}

std::vector<TextSender::Text> TextSender::take_queued() {
  std::list<Queued> all;
  for (Lane& each : lanes_) {
    all.merge(each.queue, [](const Queued& a, const Queued& b) { return a.since < b.since; });
    each.queued_bytes = 0;
  }
  std::vector<Text> texts;
  for (Queued& queued : all) texts.push_back(std::move(queued.text));
  return texts;
}

void TextSender::discard_overdue(Lane& lane, Time now) {
  const auto overdue = [&](const Queued& queued) {
    return !queued.text.spared && now - std::max(queued.since, running_since_) > kLongestDelay;
  };
  auto first = std::ranges::find_if(lane.queue, overdue);
  if (first == lane.queue.end()) return;
  const bool marked = first != lane.queue.begin() && std::prev(first)->text.text == t140::kLossMark;
  while (first != lane.queue.end() && overdue(*first)) {
    lane.queued_bytes -= first->text.text.size();
    first = lane.queue.erase(first);
  }
  if (marked) return;
  // One mark shows the place in the author's text, and the general one is what RFC 9071 §8 asks for.
  lane.queue.insert(first, {{lane.key, std::string(t140::kLossMark)}, now});
  lane.queued_bytes += t140::kLossMark.size();
  if (lane.key) write({std::nullopt, std::string(t140::kLossMark)}, now);
  note_drop(lane.key);
}

std::string TextSender::take_block(Lane& lane, std::size_t characters) {
  std::size_t room = std::min(kMaxBlock, kMaxPayload / static_cast<std::size_t>(format_.generations + 1) - 5);
  const TextAuthor author = lane.queue.front().text.author;
  std::string candidate;
  for (const Queued& queued : lane.queue) {
    if (queued.text.author != author || candidate.size() > room) break;
    const std::string_view piece =
        t140::prefix(queued.text.text, kMaxQueuedBytes, room + 4 * kLongestCharacter);
    candidate += piece;
    if (piece.size() < queued.text.text.size()) break;
  }
  if (t140::prefix(candidate, characters, room).size() == format_.send.t140) room = format_.send.t140 - 1U;
  candidate.resize(t140::prefix(candidate, characters, std::max(room, kLongestCharacter)).size());

  lane.last_author = author;
  lane.queued_bytes -= candidate.size();
  for (std::size_t left = candidate.size(); left > 0;) {
    std::string& front = lane.queue.front().text.text;
    const std::size_t taken = std::min(left, front.size());
    front.erase(0, taken);
    left -= taken;
    if (front.empty()) lane.queue.pop_front();
  }
  return candidate;
}

Time TextSender::text_due(const Lane& lane) const {
  return lane.last_text + std::max(batching_, rate_.spacing());
}

/// Marks are made here too, so this is the last place where a backspace can be kept from erasing one.
std::string TextSender::guard_marks(TextAuthor lane, std::string block) {
  if (!erasures_.contains(lane) && block.find(t140::kLossMark) == std::string::npos) return block;
  if (erasures_.size() > kMaxGuardedLanes) erasures_.erase(std::prev(erasures_.end()));
  block = erasures_[lane].show(block);
  if (erasures_[lane].in_step()) erasures_.erase(lane);
  return block;
}

std::size_t TextSender::budget_for(const Lane& lane, Time now) {
  const std::size_t all = rate_.budget(now);
  // A mark alone does not wait for the budget, since the call may be ending. That comes to three a second.
  const bool lone_mark = lane.queued_bytes == t140::kLossMark.size() &&
                         lane.queue.front().text.text == t140::kLossMark &&
                         (lane.history.empty() || lane.history.back().bytes != t140::kLossMark);
  if (lone_mark) return std::max<std::size_t>(all, 1);
  const bool bulk = shares_rate_ && format_.multiparty && lane.queued_bytes > 3 * rate_.trickle();
  return bulk ? rate_.budget_for_bulk() : all;
}

void TextSender::send_queued(Lane& lane, std::size_t share, Time now) {
  while (!lane.queue.empty() && share > 0) {
    std::string block = take_block(lane, share);
    const std::size_t characters = t140::count_characters(block);
    share -= characters;
    block = guard_marks(lane.key, std::move(block));
    if (block.empty()) continue;
    rate_.spend(characters);
    lane.last_text = now;
    send(lane, std::move(block), now);
  }
}

void TextSender::advance(Time now) {
  if (!resume(now)) return;
  std::vector<Lane*> ready;
  for (Lane& each : lanes_) {
    discard_overdue(each, now);
    if (!held_back_ && !each.queue.empty() && now >= text_due(each)) ready.push_back(&each);
  }
  // Short queues first, so that a typist is not stuck behind a paste.
  std::ranges::stable_sort(ready, {}, &Lane::queued_bytes);
  for (std::size_t i = 0; i < ready.size(); ++i) {
    const std::size_t waiting = ready.size() - i;
    send_queued(*ready[i], (budget_for(*ready[i], now) + waiting - 1) / waiting, now);
  }

  for (Lane& each : lanes_) {
    each.out_of_budget = !each.queue.empty() && budget_for(each, now) == 0;
    if (each.owed > 0 && now >= each.last_packet + copy_interval()) send(each, {}, now);
  }
  lanes_.remove_if(
      [&](const Lane& each) { return each.owed == 0 && each.queue.empty() && now >= text_due(each); });
  // With rtcp-mux, reports keep the path open. A BOM will not do: Android shows all but the first.
  if (!session_->rtcp_mux() && !held_back_ && now >= last_packet_ + kKeepAlive)
    send(lane(std::nullopt), {}, now);
}

Duration TextSender::copy_interval() const {
  if (rate_.congested()) return 500ms;
  return format_.multiparty && batching_ == 0ms ? 330ms : 300ms;
}

std::vector<TextBlock> TextSender::copies(const Lane& lane, std::uint32_t timestamp) const {
  std::vector<TextBlock> blocks;
  for (auto back = static_cast<std::size_t>(format_.generations); back > 0; --back) {
    const Sent* sent = back <= lane.history.size() ? &lane.history[lane.history.size() - back] : nullptr;
    const std::int64_t age = sent != nullptr ? ahead(timestamp, sent->timestamp) : kMaxBlockAge + 1;
    if (age <= kMaxBlockAge) {
      blocks.push_back({static_cast<std::uint16_t>(age), sent->bytes});
    } else {
      const std::size_t newer_age = lane.history.empty() ? 0 : timestamp - lane.history.front().timestamp;
      blocks.push_back(
          {static_cast<std::uint16_t>(std::min<std::size_t>(newer_age + 300 * back, kMaxBlockAge)), {}});
      if (misleads(blocks.back(), format_.send.t140)) --blocks.back().age;
    }
  }
  return blocks;
}

void TextSender::send(Lane& lane, std::string primary, Time now) {
  const std::uint32_t clock =
      session_->first_timestamp() + static_cast<std::uint32_t>(to_ticks(now - epoch_, 1000));
  // No two packets share a timestamp (RFC 4103 §3.5).
  std::uint32_t timestamp =
      last_timestamp_ && ahead(clock, *last_timestamp_) <= 0 ? *last_timestamp_ + 1 : clock;
  std::string payload = primary;
  const bool redundant = format_.send.red && format_.generations > 0;
  if (redundant) {
    std::vector<TextBlock> blocks = copies(lane, timestamp);
    const auto misleading = [&](const TextBlock& block) { return misleads(block, format_.send.t140); };
    for (int tries = format_.generations; tries > 0 && std::ranges::any_of(blocks, misleading); --tries) {
      blocks = copies(lane, ++timestamp);
    }
    blocks.push_back({0, primary});
    payload = write_red(blocks, format_.send.t140);
  }
  const Packet packet{.payload_type = redundant ? *format_.send.red : format_.send.t140,
                      .marker = paused_,
                      .sequence = session_->next_sequence(),
                      .timestamp = timestamp,
                      .csrc = lane.last_author,
                      .payload = as_bytes(payload)};
  session_->send(packet, clock, now);
  const bool has_text = !primary.empty() && primary != t140::kBom;
  if (watchers_.on_sent) watchers_.on_sent(packet, has_text, now);
  lane.sent_text = has_text || lane.repeats_text();

  // Without redundancy, one empty block still shows that the text has stopped (RFC 4103 §5.2).
  lane.owed = primary.empty() ? std::max(lane.owed - 1, 0) : std::max(format_.generations, 1);
  lane.history.push_back({timestamp, std::move(primary)});
  while (std::ssize(lane.history) > (lane.owed > 0 ? format_.generations : 0))
    lane.history.erase(lane.history.begin());
  lane.last_packet = last_packet_ = now;
  last_timestamp_ = timestamp;
  paused_ = std::ranges::none_of(lanes_, [](const Lane& each) { return each.owed > 0; });
}

Time TextSender::deadline() const {
  if (!enabled_ || !session_->can_send()) return kNever;
  if (!running_ || !opened_) return Time();
  Time earliest = session_->rtcp_mux() || held_back_ ? kNever : last_packet_ + kKeepAlive;
  for (const Lane& each : lanes_) {
    if (each.owed > 0) earliest = std::min(earliest, each.last_packet + copy_interval());
    if (each.queue.empty() || held_back_) continue;
    earliest = std::min(earliest, each.out_of_budget ? rate_.next_refill() : text_due(each));
  }
  return earliest;
}

bool TextSender::has_queued() const {
  return std::ranges::any_of(lanes_, [](const Lane& each) { return !each.queue.empty(); });
}

bool TextSender::idle() const { return paused_ && !has_queued(); }

}  // namespace tercet::rtp
