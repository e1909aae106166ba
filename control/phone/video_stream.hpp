// A phone's video: encodes and sends pictures, and hands on the NAL units it receives.
#pragma once

#include "control/phone/video_source.hpp"
#include "rtp/h264_payload.hpp"
#include "rtp/session.hpp"

namespace tercet::phone {

class VideoStream final : private rtp::SessionHandler {
 public:
  /// `source` may be null. `on_unit` gets units from the first keyframe on.
  VideoStream(rtp::Session& session, VideoSource* source, std::function<void(Bytes nal)> on_unit);
  VideoStream(const VideoStream&) = delete;
  VideoStream& operator=(const VideoStream&) = delete;

  void configure(const rtp::VideoFormat& format, bool may_send, Time now);
  [[nodiscard]] bool playing() const { return next_picture_ != kNever; }

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return next_picture_; }

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override;
  void on_keyframe_request(std::optional<std::uint8_t> fir_number) override;
  void send_picture(Time due);

  rtp::Session& session_;
  VideoSource* source_;
  std::function<void(Bytes)> on_unit_;
  rtp::VideoFormat format_;
  std::optional<codecs::H264Encoder> encoder_;
  codecs::Picture picture_;
  std::optional<Time> start_;
  Time next_picture_ = kNever;
  rtp::H264Depacketizer depacketizer_;
  std::optional<std::uint16_t> next_sequence_;
  bool had_keyframe_ = false;
  bool needs_keyframe_ = true;
  Time last_request_;
};

}  // namespace tercet::phone
