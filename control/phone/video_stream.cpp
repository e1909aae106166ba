#include "control/phone/video_stream.hpp"

namespace tercet::phone {
namespace {
using Before = rtp::VideoReceiver::Before;
constexpr int kBitrate = 600'000;
constexpr Duration kRequestSpacing = 500ms;
}  // namespace

VideoStream::VideoStream(rtp::Session& session, VideoSource* source, OnFrame on_frame)
    : session_(session),
      source_(source),
      on_frame_(std::move(on_frame)),
      sender_(session),
      receiver_(session,
                [this](const rtp::Packet& packet, Before before, Time now) { take(packet, before, now); }) {
  session.attach(*this);
}

void VideoStream::configure(const rtp::VideoFormat& format, bool may_send, Time now) {
  format_ = format;
  sender_.configure(format);
  receiver_.configure(format);
  encoder_.reset();
  next_picture_ = may_send && source_ != nullptr ? now : kNever;
}

void VideoStream::advance(Time now) {
  if (now >= next_picture_) send_picture(now);
  sender_.advance(now);
  receiver_.advance(now);
}

void VideoStream::send_picture(Time now) {
  const Time due = std::exchange(next_picture_, kNever);
  const codecs::Size before = picture_.size;
  Duration duration{};
  if (!source_->next(picture_, duration)) return;
  next_picture_ = std::max(due + duration, now - 100ms);
  const int bitrate = std::min(kBitrate, format_.max_bitrate);
  if (!encoder_ || before != picture_.size) {
    encoder_ = codecs::make_video_encoder(
        {.codec = format_.codec,
         .size = picture_.size,
         .frame_rate = std::max(static_cast<int>((1s + duration / 2) / duration), 1),
         .bitrate = bitrate,
         .max_unit = format_.packetization_mode == 0 ? rtp::kMaxPayload : 0});
  }
  if (!encoder_) return;
  if (!start_) start_ = due;
  const Duration elapsed = due - *start_;
  const std::uint32_t timestamp =
      session_.first_timestamp() + static_cast<std::uint32_t>(to_ticks(elapsed, rtp::kVideoClockRate));
  const codecs::CodedFrame frame =
      encoder_->encode(picture_, std::chrono::duration_cast<std::chrono::milliseconds>(elapsed),
                       std::exchange(owes_keyframe_, false));
  sender_.set_clock(timestamp, due);
  sender_.send_frame(frame.bytes, timestamp, bitrate, now);
}

void VideoStream::take(const rtp::Packet& packet, Before before, Time now) {
  needs_keyframe_ =
      (needs_keyframe_ || before != Before::nothing) && !rtp::starts_keyframe(format_.codec, packet.payload);
  had_keyframe_ = had_keyframe_ || !needs_keyframe_;
  if (needs_keyframe_ && now >= last_request_ + kRequestSpacing) {
    last_request_ = now;
    session_.request_keyframe(format_.fir && !format_.pli, now);
  }
  if (!had_keyframe_) return;
  if (std::exchange(frame_timestamp_, packet.timestamp) != packet.timestamp) finish_frame();
  builder_.add(format_.codec, packet.payload, before != Before::nothing);
  if (packet.marker) finish_frame();
}

void VideoStream::finish_frame() {
  const codecs::CodedFrame frame = builder_.take();
  if (!frame.bytes.empty()) on_frame_(frame);
}

}  // namespace tercet::phone
