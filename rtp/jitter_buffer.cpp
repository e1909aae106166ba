#include "rtp/jitter_buffer.hpp"

#include <algorithm>

namespace tercet::rtp {
namespace {

constexpr int kMs = codecs::kFullRate / 1000;
constexpr int kGrain = kMs * 5 / 2;  // The shortest piece that every codec can conceal.
constexpr int kLeastSlack = 1 * kMs;
constexpr int kMostSlack = JitterBuffer::kFrame + 4 * kMs;
constexpr int kUrgentSlack = 2 * JitterBuffer::kFrame + 4 * kMs;
constexpr int kHopelesslyLate = 200 * kMs;
constexpr int kJumpTolerance = 60 * kMs;
constexpr std::int64_t kLongestOvertake = 300 * kMs;
constexpr int kBucket = 250 * kMs;
constexpr std::size_t kShortWindow = 8;
constexpr int kWaryBuckets = 120;
constexpr int kRecurrenceFrames = 300;
constexpr int kPatienceFrames = 25;
constexpr int kMaxMisorder = 100;
constexpr std::size_t kMostSpentBytes = 320;

std::int64_t samples_at(Time time) { return to_ticks(time.time_since_epoch(), codecs::kFullRate); }
std::int64_t modulo_frame(std::int64_t samples) {
  return (samples % JitterBuffer::kFrame + JitterBuffer::kFrame) % JitterBuffer::kFrame;
}

}  // namespace

JitterBuffer::JitterBuffer() {
  entries_.reserve(kMaxPackets);
  bytes_.reserve(kMaxBytes);
}

void JitterBuffer::restart() {
  entries_.clear();
  newest_.reset();
  buckets_used_ = 0;
}

std::optional<std::int64_t> JitterBuffer::place(const Packet& packet, int clock_rate, int duration,
                                                std::int64_t arrival) {
  std::int64_t position = cursor_;
  if (newest_) {
    const Newest& last = *newest_;
    const int step = ahead(packet.sequence, last.sequence);
    const bool same_stream = packet.series == last.series && clock_rate == last.clock_rate;
    const std::int64_t advance = ahead(packet.timestamp, last.timestamp) * (codecs::kFullRate / clock_rate);
    position = last.position + advance;
    if (same_stream && step <= 0) {
      const bool placeable = advance < 0 && ahead(packet.sequence, break_sequence_) >= 0;
      return placeable ? std::optional(position) : std::nullopt;
    }
    const std::int64_t elapsed = arrival - last.arrival;
    const std::int64_t explicable =
        elapsed + std::min(std::int64_t{step} * std::max(last.duration, duration), kLongestOvertake) +
        kJumpTolerance;
    if (!same_stream || advance < last.duration || advance > explicable) {
      // The timestamps broke, so go by when the packet came.
      const std::int64_t pause = std::max<std::int64_t>(elapsed - last.duration, 0);
      position = std::max(last.position + last.duration + pause - pause % kFrame, cursor_);
      break_sequence_ = packet.sequence;
    } else if (ahead(packet.sequence, break_sequence_) > kMaxMisorder) {
      break_sequence_ = static_cast<std::uint16_t>(packet.sequence - kMaxMisorder);
    }
  } else {
    break_sequence_ = packet.sequence;
    starved_ = 0;
  }
  newest_ = {packet.series, packet.sequence, packet.timestamp, clock_rate, position, duration, arrival};
  return position;
}

bool JitterBuffer::push(const Packet& packet, int clock_rate, const Content& content, Time arrival) {
  const std::int64_t at = samples_at(arrival);
  const bool after_loss =
      newest_ && packet.series == newest_->series && ahead(packet.sequence, newest_->sequence) > 1;
  const std::optional<std::int64_t> position = place(packet, clock_rate, content.duration, at);
  if (!position) return false;

  // A packet is due when the frame that holds its first sample begins.
  std::int64_t need = at - *position + modulo_frame(*position - frame_start_);
  if (*position < cursor_) {
    // One straggler buys one frame of delay at most: more would sound worse than its loss.
    if (need > delay_ && need - delay_ < kHopelesslyLate) note_need(delay_ + kMs, 0);
    return false;
  }
  if (!store(*position, content, packet.payload)) return false;
  // The copy of a lost packet helps only if its successor is here by the time the lost one is due.
  if (after_loss && content.fec) need += content.duration;
  note_need(need, content.duration);
  return true;
}

bool JitterBuffer::store(std::int64_t position, const Content& content, Bytes payload) {
  if (payload.size() > kMaxDatagram) return false;
  if (entries_.empty()) bytes_.clear();
  const auto at_position = [&](const Entry& entry) {
    return entry.position == position && entry.content.duration > 0;
  };
  if (std::ranges::any_of(entries_, at_position)) return false;
  // Moving the packets down early keeps them in a few cache lines.
  if (bytes_.size() + payload.size() > kMaxBytes ||
      (!entries_.empty() && entries_.front().offset >= kMostSpentBytes))
    compact();
  while (entries_.size() == kMaxPackets || bytes_.size() + payload.size() > kMaxBytes) {
    entries_.erase(entries_.begin());
    // The delay that was needed is more than we can hold, and aiming for it would silence the talker.
    buckets_used_ = 0;
    wary_buckets_ = 0;
    has_cut_ = false;
    cursor_ = entries_.empty() ? position : std::min(entries_.front().position, position);
    compact();
  }
  entries_.insert(std::ranges::upper_bound(entries_, position, {}, &Entry::position),
                  {position, content, static_cast<std::uint16_t>(bytes_.size()),
                   static_cast<std::uint16_t>(payload.size())});
  bytes_.insert(bytes_.end(), payload.begin(), payload.end());
  return true;
}

void JitterBuffer::compact() {
  std::array<std::uint8_t, kMaxBytes> copy;
  std::ranges::copy(bytes_, copy.begin());
  bytes_.clear();
  for (Entry& entry : entries_) {
    const Bytes payload(copy.data() + entry.offset, entry.size);
    entry.offset = static_cast<std::uint16_t>(bytes_.size());
    bytes_.insert(bytes_.end(), payload.begin(), payload.end());
  }
}

void JitterBuffer::note_need(std::int64_t need, int duration) {
  if (buckets_used_ == 0 || bucket_fill_ >= kBucket) {
    std::shift_right(needs_.begin(), needs_.end(), 1);
    needs_[0] = need;
    bucket_fill_ = 0;
    buckets_used_ = std::min(buckets_used_ + 1, needs_.size());
    wary_buckets_ = std::max(wary_buckets_ - 1, 0);
    need_ = std::ranges::max(
        std::span(needs_).first(std::min(buckets_used_, wary_buckets_ > 0 ? needs_.size() : kShortWindow)));
  }
  const bool cut_in_vain = has_cut_ && frames_since_cut_ < kRecurrenceFrames && need > need_ + kFrame;
  const bool spike_again = wary_buckets_ > 0 && need > needs_[1] + kFrame;
  // Only as much delay as has recurred is worth keeping, and not that of a greater spike long ago.
  if (cut_in_vain && wary_buckets_ == 0) {
    for (std::int64_t& earlier : needs_) earlier = std::min(earlier, need);
  }
  if (cut_in_vain || spike_again) wary_buckets_ = kWaryBuckets;
  bucket_fill_ += duration;
  needs_[0] = std::max(needs_[0], need);
  need_ = std::max(need_, need);
}

bool JitterBuffer::holds(int samples) const {
  std::int64_t end = cursor_;
  for (const Entry& entry : entries_) {
    if (entry.position > end) break;
    end = entry.position + entry.content.duration;
  }
  return end - cursor_ >= samples;
}

/// Samples left over after every frame are pure delay: packets have slipped against our frames.
int JitterBuffer::realign(int decoded) {
  least_leftover_ = frames_with_leftover_ == 0 ? decoded : std::min(least_leftover_, decoded);
  frames_with_leftover_ = least_leftover_ > 0 ? frames_with_leftover_ + 1 : 0;
  if (frames_with_leftover_ < 2 * kPatienceFrames || !holds(kFrame + least_leftover_ - decoded)) return 0;
  frames_with_leftover_ = 0;
  const int cut = std::min(least_leftover_, kFrame);
  for (std::int64_t& need : needs_) need -= cut;
  need_ -= cut;
  return cut;
}

int JitterBuffer::begin_frame(Time now, int decoded, bool quiet) {
  frame_start_ = cursor_ - decoded;
  delay_ = samples_at(now) - frame_start_ - (entries_.empty() ? starved_ : 0);
  frames_since_cut_ = std::min(frames_since_cut_ + 1, kRecurrenceFrames);
  if (starved_ > 0 || buckets_used_ == 0) return 0;

  const std::int64_t slack = delay_ - need_ - extra_;
  if (slack < 0 || (slack < kLeastSlack && quiet)) return entries_.empty() && decoded < kFrame ? 0 : kFrame;

  frames_with_excess_ = slack > kMostSlack && buckets_used_ > 2 ? frames_with_excess_ + 1 : 0;
  const bool impatient =
      frames_with_excess_ > kPatienceFrames || (slack > kUrgentSlack && frames_since_cut_ >= 3);
  if (frames_with_excess_ > 0 && (quiet || impatient) && frames_since_cut_ >= 2 &&
      holds(2 * kFrame - decoded)) {
    frames_since_cut_ = 0;
    has_cut_ = true;
    return -kFrame;
  }
  return -realign(decoded);
}

std::optional<std::pair<std::uint32_t, Time>> JitterBuffer::natural_playout() const {
  if (!newest_ || starved_ > 0 || buckets_used_ == 0) return std::nullopt;
  const std::int64_t samples = newest_->position + (extra_ > 0 ? need_ + kFrame / 2 : delay_);
  return std::pair(newest_->timestamp, Time(std::chrono::milliseconds(samples / kMs)));
}

JitterBuffer::Step JitterBuffer::next(int wanted) {
  const auto conceal = [](std::int64_t samples) {
    return Step{.duration = static_cast<int>((samples + kGrain - 1) / kGrain * kGrain)};
  };
  if (entries_.empty()) {
    // Late or lost? Stand still until a packet tells.
    const Step step = conceal(wanted);
    starved_ += step.duration;
    return step;
  }
  const Entry entry = entries_.front();
  const Bytes payload(bytes_.data() + entry.offset, entry.size);
  std::int64_t gap = entry.position - cursor_;
  // What was concealed while standing still has already covered that much of the gap.
  gap -= std::clamp<std::int64_t>(gap, 0, starved_);
  starved_ = 0;
  if (gap < kGrain) {
    entries_.erase(entries_.begin());
    cursor_ = entry.position + entry.content.duration;
    return {entry.content.duration > 0 ? Step::Kind::decode : Step::Kind::comfort_noise,
            entry.content.duration, entry.content.codec, payload};
  }
  if (entry.content.fec && gap == entry.content.duration) {
    cursor_ = entry.position;
    return {Step::Kind::recover, entry.content.duration, entry.content.codec, payload};
  }
  const std::int64_t recoverable =
      entry.content.fec && gap > entry.content.duration ? entry.content.duration : 0;
  const Step step = conceal(std::min<std::int64_t>(gap - recoverable, wanted));
  cursor_ = entry.position - std::max<std::int64_t>(gap - step.duration, 0);
  return step;
}

}  // namespace tercet::rtp
