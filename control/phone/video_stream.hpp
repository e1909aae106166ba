// A phone's video: encodes and sends pictures, and hands on the frames it receives.
#pragma once

#include "control/phone/video_source.hpp"
#include "rtp/video/payload.hpp"
#include "rtp/video/receiver.hpp"
#include "rtp/video/sender.hpp"

namespace tercet::phone {

class VideoStream final : private rtp::SessionHandler {
 public:
  using OnFrame = std::function<void(const codecs::CodedFrame&)>;

  /// `source` may be null. `on_frame` gets frames from the first keyframe on.
  VideoStream(rtp::Session& session, VideoSource* source, OnFrame on_frame);
  VideoStream(const VideoStream&) = delete;
  VideoStream& operator=(const VideoStream&) = delete;

  void configure(const rtp::VideoFormat& format, bool may_send, Time now);
  [[nodiscard]] bool playing() const { return next_picture_ != kNever; }

  void advance(Time now);
  [[nodiscard]] Time deadline() const {
    return std::min({next_picture_, sender_.deadline(), receiver_.deadline()});
  }

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override { receiver_.receive(packet, arrival); }
  void on_keyframe_request(std::optional<std::uint8_t> /*fir_number*/) override { owes_keyframe_ = true; }
  void on_nack(std::uint16_t sequence) override { sender_.on_nack(sequence, session_.last_heard()); }
  void send_picture(Time now);
  void take(const rtp::Packet& packet, rtp::VideoReceiver::Before before, Time now);
  void finish_frame();

  rtp::Session& session_;
  VideoSource* source_;
  OnFrame on_frame_;
  rtp::VideoFormat format_;
  rtp::VideoSender sender_;
  rtp::VideoReceiver receiver_;
  std::unique_ptr<codecs::VideoEncoder> encoder_;
  codecs::Picture picture_;
  std::optional<Time> start_;
  Time next_picture_ = kNever;
  bool owes_keyframe_ = false;
  rtp::FrameBuilder builder_;
  std::uint32_t frame_timestamp_ = 0;
  bool had_keyframe_ = false;
  bool needs_keyframe_ = true;
  Time last_request_;
};

}  // namespace tercet::phone
