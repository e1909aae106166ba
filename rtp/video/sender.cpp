#include "rtp/video/sender.hpp"

#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

constexpr double kPace = 3;
/// A keyframe goes faster than the pace if it must, so that it does not hold up the frames behind it.
constexpr double kLongestDrainSeconds = 0.025;
constexpr Duration kBurst = 5ms;
constexpr int kMaxRepeats = 5;
constexpr Duration kRepeatSpacing = 10ms;

}  // namespace

void VideoSender::configure(const VideoFormat& format) {
  if (format.codec != format_.codec) {
    queue_.clear();
    queued_bytes_ = 0;
  }
  format_ = format;
  cache_.resize(format.nack ? kCached : 0);
  if (format.nack && !ring_) ring_ = std::make_unique_for_overwrite<Ring>();
}

void VideoSender::set_clock(std::uint32_t timestamp, Time time) {
  clock_ = timestamp;
  clock_time_ = time;
}

void VideoSender::transmit(Bytes payload, std::uint32_t timestamp, bool marker) {
  if (!cache_.empty()) {
    // A payload is never split by the ring's end.
    if (const std::size_t left = kCachedBytes - ring_end_ % kCachedBytes; left < payload.size())
      ring_end_ += left;
    copy_past_cache(ring_->data() + ring_end_ % kCachedBytes, payload.data(), payload.size());
    cache_[session_.next_sequence() % kCached] = {
        ring_end_, timestamp, static_cast<std::uint16_t>(payload.size()), session_.next_sequence(), marker};
    ring_end_ += (payload.size() + kCacheLine - 1) / kCacheLine * kCacheLine;
  }
  bytes_sent_ += payload.size();
  session_.send(
      {.payload_type = format_.send_type, .marker = marker, .timestamp = timestamp, .payload = payload},
      clock_, clock_time_);
}

void VideoSender::send_first() {
  transmit(queue_.front().payload, queue_.front().timestamp, queue_.front().marker);
  queued_bytes_ -= queue_.front().payload.size();
  queue_.pop_front();
}

void VideoSender::send_packet(Bytes payload, std::uint32_t timestamp, bool marker) {
  while (!queue_.empty()) send_first();
  transmit(payload, timestamp, marker);
}

void VideoSender::skip_packet() {
  if (!cache_.empty()) cache_[session_.next_sequence() % kCached].sequence.reset();
  session_.skip_sequence();
}

void VideoSender::send_frame(Bytes frame, std::uint32_t timestamp, int bitrate, Time now) {
  if (queue_.empty()) next_send_ = now;
  packetize(format_.codec, frame, [&](Bytes payload, bool last) {
    queue_.push_back({{payload.begin(), payload.end()}, timestamp, last});
    queued_bytes_ += payload.size();
  });
  bytes_per_second_ =
      std::max(kPace * bitrate / 8, static_cast<double>(queued_bytes_) / kLongestDrainSeconds);
  advance(now);
}

void VideoSender::advance(Time now) {
  while (!queue_.empty() && next_send_ <= now + kBurst) {
    next_send_ += std::chrono::duration_cast<Duration>(
        1s * (static_cast<double>(queue_.front().payload.size()) / bytes_per_second_));
    send_first();
  }
}

void VideoSender::on_nack(std::uint16_t sequence, Time now) {
  if (cache_.empty()) return;
  Kept& kept = cache_[sequence % kCached];
  const bool overwritten = ring_end_ - kept.position > kCachedBytes;
  if (kept.sequence != sequence || overwritten || kept.repeats == kMaxRepeats ||
      now < kept.repeated + kRepeatSpacing)
    return;
  ++kept.repeats;
  kept.repeated = now;
  session_.resend({.payload_type = format_.send_type,
                   .marker = kept.marker,
                   .sequence = sequence,
                   .timestamp = kept.timestamp,
                   .payload = Bytes(*ring_).subspan(kept.position % kCachedBytes, kept.size)});
}

}  // namespace tercet::rtp
