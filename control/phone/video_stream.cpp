#include "control/phone/video_stream.hpp"

namespace tercet::phone {
namespace {
constexpr int kClockRate = 90000;
constexpr Duration kRequestSpacing = 500ms;
}  // namespace

VideoStream::VideoStream(rtp::Session& session, VideoSource* source, std::function<void(Bytes)> on_unit)
    : session_(session), source_(source), on_unit_(std::move(on_unit)) {
  session.attach(*this);
}

void VideoStream::configure(const rtp::VideoFormat& format, bool may_send, Time now) {
  format_ = format;
  encoder_.reset();
  next_picture_ = may_send && source_ != nullptr ? now : kNever;
}

void VideoStream::advance(Time now) {
  if (now < next_picture_) return;
  const std::pair size(picture_.width, picture_.height);
  Duration duration{};
  if (!source_->next(picture_, duration)) {
    next_picture_ = kNever;
    return;
  }
  if (!encoder_ || size != std::pair(picture_.width, picture_.height)) {
    encoder_.emplace(codecs::H264Encoder::Settings{
        .width = picture_.width,
        .height = picture_.height,
        .frame_rate = 1e9 / static_cast<double>(duration.count()),
        .max_nal_size = format_.packetization_mode == 0 ? rtp::kMaxPayload : 0});
  }
  send_picture(next_picture_);
  next_picture_ = std::max(next_picture_ + duration, now - 100ms);
}

void VideoStream::send_picture(Time due) {
  if (!encoder_) return;
  if (!start_) start_ = due;
  const Duration elapsed = due - *start_;
  const std::uint32_t timestamp =
      session_.first_timestamp() + static_cast<std::uint32_t>(to_ticks(elapsed, kClockRate));
  const auto units =
      encoder_->encode(picture_, std::chrono::duration_cast<std::chrono::milliseconds>(elapsed));
  for (const Bytes& unit : units) {
    rtp::packetize_h264(unit, [&](Bytes payload, bool last) {
      session_.send({.payload_type = format_.send_type,
                     .marker = last && &unit == &units.back(),
                     .timestamp = timestamp,
                     .payload = payload},
                    timestamp, due);
    });
  }
}

void VideoStream::on_keyframe_request(std::optional<std::uint8_t> /*fir_number*/) {
  if (encoder_) encoder_->request_keyframe();
}

void VideoStream::on_packet(const rtp::Packet& packet, Time arrival) {
  if (packet.payload_type != format_.receive_type) return;
  const int step = rtp::ahead(packet.sequence, next_sequence_.value_or(packet.sequence));
  if (step < 0 && step > -100) return;
  next_sequence_ = static_cast<std::uint16_t>(packet.sequence + 1);
  needs_keyframe_ = (needs_keyframe_ || step != 0) && !rtp::starts_keyframe(packet.payload);
  had_keyframe_ = had_keyframe_ || !needs_keyframe_;
  if (needs_keyframe_ && arrival >= last_request_ + kRequestSpacing) {
    last_request_ = arrival;
    session_.request_keyframe(format_.fir && !format_.pli, arrival);
  }
  if (had_keyframe_) depacketizer_.push(packet, on_unit_);
}

}  // namespace tercet::phone
