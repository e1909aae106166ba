#include "mixer/video/sink.hpp"

namespace tercet::mixer {
namespace {

namespace h264 = codecs::h264;
using Before = rtp::VideoReceiver::Before;

/// With no picture to keep, a sender that ignores requests or refreshes gradually is shown after this long.
constexpr Duration kKeyframePatience = 3s;
/// Asking stops after this long, since a sender that refreshes gradually never obeys.
constexpr Duration kKeyframeInsistence = 10s;
constexpr Duration kViewPatience = 1s;

}  // namespace

void VideoSink::configure(const rtp::VideoFormat& format, bool enabled) {
  if (!enabled || format.codec != format_.codec) current_ = wanted_ = {};
  format_ = format;
  enabled_ = enabled;
  sender_.configure(format);
}

void VideoSink::want(Feed feed, Time now) {
  if (std::exchange(wanted_, feed) != feed) wanted_since_ = now;
  if (feed == Feed()) stop();
}

void VideoSink::forget(const VideoSource& source) {
  if (current_ == Feed(&source)) current_ = {};
  if (wanted_ == Feed(&source)) wanted_ = {};
}

const VideoSource* VideoSink::forwarding() const {
  const auto* source = std::get_if<const VideoSource*>(&current_);
  return source != nullptr ? *source : nullptr;
}

bool VideoSink::view_must_wait(Time now) const {
  const VideoSource* source = forwarding();
  return source != nullptr && source->awaits_keyframe() &&
         now - std::min(wanted_since_, source->last_packet().value_or(Time())) < kViewPatience;
}

void VideoSink::splice(std::uint32_t first_timestamp, Time now) {
  const std::int64_t pause =
      timestamp_time_ ? std::max<std::int64_t>(to_ticks(now - *timestamp_time_, rtp::kVideoClockRate), 900)
                      : 0;
  shift_ = timestamp_ + static_cast<std::uint32_t>(pause) - first_timestamp;
  sent_sps_ = false;
}

std::uint32_t VideoSink::stamp(std::uint32_t timestamp, Time time) {
  timestamp += shift_;
  if (!timestamp_time_ || rtp::ahead(timestamp, timestamp_) > 0) {
    timestamp_ = timestamp;
    timestamp_time_ = time;
    sender_.set_clock(timestamp, time);
  }
  return timestamp;
}

void VideoSink::offer(const VideoSource& source, const rtp::Packet& packet, Before before, bool keyframe,
                      Time now) {
  const Feed feed = &source;
  // A receiver that has had no picture yet has none to spoil.
  const bool takes_over =
      wanted_ == feed && current_ != feed &&
      (keyframe || !timestamp_time_ || (current_ == Feed() && now - wanted_since_ > kKeyframePatience));
  if (takes_over) {
    current_ = feed;
    keyframe_owed_until_ = now + kKeyframeInsistence;
  }
  if (current_ != feed) return;
  if (takes_over || before == Before::new_stream) {
    splice(packet.timestamp, now);
  } else if (before == Before::loss) {
    sender_.skip_packet();
  }
  const std::uint32_t timestamp = stamp(packet.timestamp, now);
  if (format_.codec != codecs::VideoCodec::h264) {
    if (keyframe) keyframe_owed_until_ = {};
    sender_.send_packet(packet.payload, timestamp, packet.marker);
    return;
  }

  bool has_slice = rtp::is_h264_fragment(packet.payload);
  rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool /*last*/) {
    sent_sps_ = sent_sps_ || h264::nal_type(unit[0]) == h264::kSps;
    has_slice = has_slice || h264::nal_type(unit[0]) <= h264::kIdr;
  });
  if (keyframe && has_slice) keyframe_owed_until_ = {};  // An SPS alone may stand before any frame.
  // The sender may have given its parameter sets only once, or only in its SDP.
  if (keyframe && !sent_sps_) {
    for (const auto& [key, unit] : source.parameter_sets()) sender_.send_packet(unit, timestamp, false);
  }
  sent_sps_ = sent_sps_ && !has_slice;
  if (format_.packetization_mode == 0 && rtp::is_h264_aggregate(packet.payload)) {
    rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool last) {
      sender_.send_packet(unit, timestamp, last && packet.marker);
    });
  } else {
    sender_.send_packet(packet.payload, timestamp, packet.marker);
  }
}

void VideoSink::offer(const VideoResult::Encoded& encoded, int bitrate, Time now) {
  const Feed feed = encoded.view;
  const auto timestamp =
      static_cast<std::uint32_t>(to_ticks(encoded.time.time_since_epoch(), rtp::kVideoClockRate));
  if (wanted_ == feed && current_ != feed && encoded.frame.keyframe && !view_must_wait(now)) {
    current_ = feed;
    splice(timestamp, encoded.time);
  }
  if (current_ == feed) sender_.send_frame(encoded.frame.bytes, stamp(timestamp, encoded.time), bitrate, now);
}

}  // namespace tercet::mixer
