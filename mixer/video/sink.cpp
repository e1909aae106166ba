#include "mixer/video/sink.hpp"

#include "mixer/video/limits.hpp"

namespace tercet::mixer {
namespace {

namespace h264 = codecs::h264;
using Before = rtp::VideoReceiver::Before;

/// With no picture to keep, a sender that ignores requests or refreshes gradually is shown after this long.
constexpr Duration kKeyframePatience = 3s;
/// Asking stops after this long, since a sender that refreshes gradually never obeys.
constexpr Duration kKeyframeInsistence = 10s;
constexpr Duration kViewPatience = 1s;
constexpr Duration kLongViewPatience = 10s;
constexpr Duration kUnaskedKeyframeSpacing = 5s;
constexpr Duration kSecondKeyframeSpacing = 700ms;

constexpr Duration kShortBacklog = 200ms;
/// A camera has overrun the link if this much waits, or if something has waited for the next length of time.
constexpr Duration kLongBacklog = 450ms;
constexpr Duration kStandingBacklog = 2500ms;
constexpr Duration kMostBacklog = 700ms;
constexpr double kForwardedShare = 0.95;
constexpr Duration kShortestTranscoding = 10s;
constexpr Duration kLongestTranscoding = 270s;

}  // namespace

void VideoSink::configure(const rtp::VideoFormat& format, bool enabled) {
  if (!enabled || format.codec != format_.codec) current_ = wanted_ = {};
  if (!enabled) sender_.drop_backlog();
  meter_.rest();
  format_ = format;
  enabled_ = enabled;
  sender_.configure(format);
}

void VideoSink::want(Feed feed, Time now) {
  if (std::exchange(wanted_, feed) != feed) wanted_since_ = now;
  if (feed != Feed()) return;
  stop();
  meter_.rest();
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
  if (source == nullptr || now - source->last_packet().value_or(Time()) >= kViewPatience) return false;
  // A good picture is worth keeping until the view's is as good. Any other only until the view has one at
  // all.
  if (has_whole_picture_ && !overrun(now) && now - wanted_since_ < kLongViewPatience)
    return source->builds_up();
  return source->builds_up() && !source->decodable() && now - wanted_since_ < kViewPatience;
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

bool VideoSink::needs_keyframe(Time now) const {
  if (sender_.backlog() > kShortBacklog && (shedding_ || current_ == Feed())) return false;
  const bool to_view = std::holds_alternative<ViewId>(wanted_);
  if (current_ != wanted_) return !to_view || !view_must_wait(now);
  if (shedding_) return true;
  if (!to_view) return forwarding() != nullptr && now < keyframe_owed_until_;
  // Without NACK the keyframe that it asked for may be damaged too, and some phones do not ask again.
  const bool mends_itself = format_.nack && (format_.pli || format_.fir) && session_.quality().to_peer;
  return !mends_itself && now >= spare_keyframe_at_;
}

bool VideoSink::overrun(Time now) const {
  return shedding_ || sender_.backlog() > kLongBacklog || sender_.waiting_since() < now - kStandingBacklog;
}

bool VideoSink::may_forward(const VideoSource& source, bool deaf, Time now) {
  const bool forwards = forwarding() == &source && wanted_ == current_;
  if (forwards && overrun(now)) {
    const bool again = now - std::exchange(overran_at_, now) < 2 * kLongestTranscoding;
    transcode_time_ =
        std::clamp(again ? 3 * transcode_time_ : Duration(), kShortestTranscoding, kLongestTranscoding);
    transcode_until_ = now + transcode_time_;
  }
  const bool too_fast = !forwards && source.bitrate() > kForwardedShare * sender_.proven_limit();
  // Many decoders wait for a keyframe, which only our own encoder can then give.
  const bool no_start = deaf && source.refreshes_gradually() && !(forwards && has_whole_picture_);
  if (too_fast || no_start || !can_decode(format_, source))
    transcode_until_ = std::max(transcode_until_, now + kShortestTranscoding);
  return now >= transcode_until_;
}

bool VideoSink::take_news(Time now) {
  const bool overruns = overrun(now);
  const bool began = !std::exchange(told_overrun_, overruns) && overruns;
  // A higher limit can wait for the next review.
  const int limit = sender_.limit();
  return std::exchange(told_limit_, limit) > limit + limit / 20 || began;
}

bool VideoSink::sheds(bool starts_frame, bool opens) {
  const Duration backlog = sender_.backlog();
  shedding_ = sender_.full() ||
              (shedding_ ? !opens || backlog > kShortBacklog : starts_frame && backlog > kMostBacklog);
  if (shedding_) sender_.note_starved();
  return shedding_;
}

void VideoSink::offer(const VideoSource& source, const rtp::Packet& packet, Before before, Time now) {
  const Feed feed = &source;
  if (wanted_ != feed && current_ != feed) return;
  const bool opens = source.opening() != Opening::none;
  // A view is whole, so it gives way only to a keyframe. A receiver that has had no picture has none to
  // spoil.
  const bool takes_over =
      wanted_ == feed && current_ != feed &&
      ((std::holds_alternative<ViewId>(current_) ? source.opening() == Opening::keyframe : opens) ||
       !timestamp_time_ || (current_ == Feed() && now - wanted_since_ > kKeyframePatience));
  if (takes_over) {
    current_ = feed;
    keyframe_owed_until_ = now + kKeyframeInsistence;
    has_whole_picture_ = false;
  }
  if (current_ != feed) return;
  if (takes_over || before == Before::new_stream) splice(packet.timestamp, now);
  if (sheds(packet.timestamp + shift_ != timestamp_, opens)) return;
  if (before == Before::loss && !takes_over) sender_.skip_packet(now);
  has_whole_picture_ = has_whole_picture_ || source.at_intra_picture();
  if (source.at_intra_picture()) keyframe_owed_until_ = {};
  const std::uint32_t timestamp = stamp(packet.timestamp, now);
  if (source.whole() && (has_whole_picture_ || source.refreshes_gradually()) &&
      std::exchange(counted_timestamp_, timestamp) != timestamp)
    meter_.note_picture(now + sender_.backlog());
  forward(source, packet, opens || takes_over, timestamp, now);
}

void VideoSink::forward(const VideoSource& source, const rtp::Packet& packet, bool opens,
                        std::uint32_t timestamp, Time now) {
  if (format_.codec != codecs::VideoCodec::h264) {
    sender_.send_packet(packet.payload, timestamp, packet.marker, now);
    return;
  }
  bool has_slice = rtp::is_h264_fragment(packet.payload);
  rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool /*last*/) {
    sent_sps_ = sent_sps_ || h264::nal_type(unit[0]) == h264::kSps;
    has_slice = has_slice || h264::nal_type(unit[0]) <= h264::kIdr;
  });
  // The sender may have given its parameter sets only once, or only in its SDP.
  if (opens && !std::exchange(sent_sps_, true)) {
    for (const auto& [key, unit] : source.parameter_sets()) sender_.send_packet(unit, timestamp, false, now);
  }
  sent_sps_ = sent_sps_ && !has_slice;
  if (format_.packetization_mode == 0 && rtp::is_h264_aggregate(packet.payload)) {
    rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool last) {
      sender_.send_packet(unit, timestamp, last && packet.marker, now);
    });
  } else {
    sender_.send_packet(packet.payload, timestamp, packet.marker, now);
  }
}

void VideoSink::offer(const VideoResult::Encoded& encoded, int bitrate, Time now) {
  const Feed feed = encoded.view;
  const bool keyframe = encoded.frame.keyframe;
  const auto timestamp =
      static_cast<std::uint32_t>(to_ticks(encoded.time.time_since_epoch(), rtp::kVideoClockRate));
  if (wanted_ == feed && current_ != feed && keyframe && !view_must_wait(now)) {
    current_ = feed;
    splice(timestamp, encoded.time);
  }
  if (current_ != feed) return;
  if (keyframe && sender_.backlog() > kShortBacklog) sender_.drop_backlog();
  if (sheds(true, keyframe)) return;
  // One that was asked for on a full link is the likeliest to be damaged.
  const bool at_risk = !has_whole_picture_ && sender_.estimate();
  if (keyframe) spare_keyframe_at_ = now + (at_risk ? kSecondKeyframeSpacing : kUnaskedKeyframeSpacing);
  has_whole_picture_ = has_whole_picture_ || keyframe;
  if (encoded.is_new && has_whole_picture_) meter_.note_picture(now + sender_.backlog());
  sender_.send_frame(encoded.frame.bytes, stamp(timestamp, encoded.time), bitrate, now);
}

}  // namespace tercet::mixer
