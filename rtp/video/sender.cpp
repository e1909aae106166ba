#include "rtp/video/sender.hpp"

#include "rtp/video/payload.hpp"

namespace tercet::rtp {
namespace {

constexpr double kPace = 3;
/// A keyframe goes faster than the pace if it must, so that it does not hold up the frames behind it.
constexpr double kLongestDrainSeconds = 0.025;
constexpr Duration kBurst = 5ms;
/// This much of the limit may leave at once.
constexpr Duration kCredit = 80ms;
/// An estimate lies below what the link carries, and the difference clears a keyframe.
constexpr double kEstimateHeadroom = 1.15;
constexpr Duration kRepeatSpacing = 10ms;
/// Repairs go ahead of what waits, but hold it up no longer than this.
constexpr Duration kMostRepairDebt = 200ms;
constexpr Duration kArrivalsStopped = 2s;
constexpr Duration kRembLifetime = 10s;
constexpr Duration kPause = 1s;

}  // namespace

void VideoSender::configure(const VideoFormat& format) {
  if (format.codec != format_.codec) drop_backlog();
  // Under SRTP, a number must never go out twice with different bytes.
  if (format.nack != format_.nack || format.numbering_id != format_.numbering_id)
    history_.keep_payloads(format.nack);
  if (format_.remb && !format.remb) controller_.on_limit(BitrateLimit::remb, RateController::kUnlimited);
  if (format_.tmmbr && !format.tmmbr) controller_.on_limit(BitrateLimit::tmmbr, RateController::kUnlimited);
  format_ = format;
  update_pace();
}

void VideoSender::update_pace() {
  if (!keeps_to_limit_) return;
  const double pace =
      std::min<double>(std::max(declared(), 1000), kEstimateHeadroom * controller_.estimate());
  const double before = std::exchange(ns_per_byte_, 8e9 / pace);
  // What is owed from a lower rate is paid off at the new one.
  if (const Time last = history_.last_sent(); ns_per_byte_ < before && paid_until_ > last)
    paid_until_ = last + std::chrono::duration_cast<Duration>((paid_until_ - last) * (ns_per_byte_ / before));
}

std::optional<int> VideoSender::estimate() const {
  const int least = std::min(controller_.estimate(), controller_.ordered());
  return least != RateController::kUnlimited ? std::optional(least) : std::nullopt;
}

void VideoSender::set_clock(std::uint32_t timestamp, Time time) {
  clock_ = timestamp;
  clock_time_ = time;
}

void VideoSender::transmit(Bytes payload, std::uint32_t timestamp, bool marker, Time now) {
  if (payload.empty()) {
    history_.skip(session_.next_sequence(), now);
    session_.skip_sequence();
    return;
  }
  if (now - history_.last_sent() > kPause) controller_.start(history_.so_far(now));
  const Packet packet{format_.send_type, marker, session_.next_sequence(), timestamp, 0, {}, payload};
  history_.add(packet, now);
  paid_until_ = std::max(paid_until_, now) + time_for(payload.size() + kPacketOverhead);
  session_.send(packet, clock_, clock_time_);
}

void VideoSender::enqueue(Bytes payload, std::uint32_t timestamp, bool marker, Time now) {
  if (queued_ == 0) waiting_since_ = next_send_ = now;
  if (queued_ == queue_.size()) {
    std::ranges::rotate(queue_, queue_.begin() + static_cast<std::ptrdiff_t>(std::exchange(first_, 0)));
    queue_.resize(std::max<std::size_t>(2 * queued_, 16));
  }
  Queued& last = queue_[(first_ + queued_++) % queue_.size()];
  last.payload.assign(payload.begin(), payload.end());
  last.timestamp = timestamp;
  last.marker = marker;
  queued_bytes_ += payload.size() + kPacketOverhead;
}

void VideoSender::send_packet(Bytes payload, std::uint32_t timestamp, bool marker, Time now) {
  if (queued_ == 0 && paid_until_ - kCredit <= now) {
    transmit(payload, timestamp, marker, now);
    return;
  }
  frame_ns_per_byte_ = 0;
  enqueue(payload, timestamp, marker, now);
  advance(now);
}

void VideoSender::send_frame(Bytes frame, std::uint32_t timestamp, int bitrate, Time now) {
  packetize(format_.codec, frame, [&](Bytes payload, bool last) { enqueue(payload, timestamp, last, now); });
  frame_ns_per_byte_ =
      1e9 / std::max(kPace * bitrate / 8, static_cast<double>(queued_bytes_) / kLongestDrainSeconds);
  advance(now);
}

Time VideoSender::deadline() const {
  return queued_ == 0 ? kNever : std::max(next_send_, paid_until_ - kCredit + kBurst);
}

void VideoSender::advance(Time now) {
  for (; deadline() <= now + kBurst; first_ = (first_ + 1) % queue_.size(), --queued_) {
    const Queued& next = queue_[first_];
    const std::size_t size = next.payload.size() + kPacketOverhead;
    next_send_ += Duration(static_cast<Duration::rep>(static_cast<double>(size) * frame_ns_per_byte_));
    queued_bytes_ -= size;
    transmit(next.payload, next.timestamp, next.marker, now);
  }
}

void VideoSender::take(const std::optional<Delivery>& delivery, Time now) {
  if (delivery) controller_.on_delivery(*delivery, now);
  update_pace();
}

void VideoSender::on_nack(std::uint16_t sequence, Time now) {
  if (!last_arrivals_) take(history_.on_nack(sequence, now), now);
  if (paid_until_ > now + kMostRepairDebt) return;
  const Duration spacing =
      std::clamp<Duration>(session_.quality().round_trip.value_or(0s) / 2, kRepeatSpacing, 100ms);
  const std::optional<Packet> packet = history_.repeat(sequence, spacing, now);
  if (!packet) return;
  paid_until_ = std::max(paid_until_, now) + time_for(packet->payload.size() + kPacketOverhead);
  session_.repair(*packet);
}

void VideoSender::on_report(const ReportBlock& block, Time now) {
  if (last_arrivals_ && now - *last_arrivals_ > kArrivalsStopped) {
    last_arrivals_.reset();
    controller_.forget_delays();
  }
  // An estimate wears off, and an order goes with the stream that gave it (RFC 5104 §4.2.1.2).
  if (now - last_remb_ > kRembLifetime) controller_.on_limit(BitrateLimit::remb, RateController::kUnlimited);
  if (session_.reporter() != tmmbr_owner_)
    controller_.on_limit(BitrateLimit::tmmbr, RateController::kUnlimited);
  const std::optional<Delivery> delivery = history_.on_report(block, !last_arrivals_, now);
  take(last_arrivals_ ? std::nullopt : delivery, now);
}

void VideoSender::on_arrivals(const Arrivals& arrivals, Time now) {
  if (format_.numbering_id == 0) return;
  if (!std::exchange(last_arrivals_, now)) controller_.forget_delays();
  take(history_.on_arrivals(arrivals), now);
}

void VideoSender::on_broken_picture(Time now) {
  controller_.on_broken_picture(history_.so_far(now));
  update_pace();
}

void VideoSender::on_limit(BitrateLimit kind, int bitrate) {
  if (kind == BitrateLimit::remb) last_remb_ = session_.last_heard();
  if (kind == BitrateLimit::tmmbr) tmmbr_owner_ = session_.reporter();
  controller_.on_limit(kind, bitrate);
  update_pace();
}

}  // namespace tercet::rtp
