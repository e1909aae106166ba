// One video stream to a receiver. It carries a source's packets or a view's frames, and changes over only at
// a keyframe of the new one, so the picture never stops.
#pragma once

#include "mixer/video/source.hpp"
#include "rtp/video/bandwidth.hpp"
#include "rtp/video/sender.hpp"

namespace tercet::mixer {

class VideoSink {
 public:
  using Feed = std::variant<std::monostate, const VideoSource*, ViewId>;

  explicit VideoSink(rtp::Session& session)
      : session_(session), sender_(session), timestamp_(session.first_timestamp()) {}

  void configure(const rtp::VideoFormat& format, bool enabled);
  [[nodiscard]] const rtp::VideoFormat& format() const { return format_; }
  [[nodiscard]] bool enabled() const { return enabled_ && session_.can_send(); }

  /// The current feed goes on until the wanted one has a keyframe, or stop() is called.
  void want(Feed feed, Time now);
  void stop() { current_ = {}; }
  /// The source is about to be destroyed.
  void forget(const VideoSource& source);
  [[nodiscard]] const Feed& current() const { return current_; }
  [[nodiscard]] const Feed& wanted() const { return wanted_; }
  /// Null unless a source is being forwarded.
  [[nodiscard]] const VideoSource* forwarding() const;

  /// Changing to a view now would take away a live picture that the view cannot show yet.
  [[nodiscard]] bool view_must_wait(Time now) const;
  /// The source being forwarded has not yet given this receiver a picture to start from.
  [[nodiscard]] bool lacks_keyframe(Time now) const {
    return forwarding() != nullptr && now < keyframe_owed_until_;
  }

  void offer(const VideoSource& source, const rtp::Packet& packet, rtp::VideoReceiver::Before before,
             bool keyframe, Time now);
  void offer(const VideoResult::Encoded& encoded, int bitrate, Time now);

  rtp::VideoSender& sender() { return sender_; }
  rtp::Bandwidth& bandwidth() { return bandwidth_; }

  /// A source found too fast for this receiver is not tried again until then.
  Time transcode_until;
  std::optional<LegId> shown;  ///< Set while the sink is meant for one party alone.

 private:
  void splice(std::uint32_t first_timestamp, Time now);
  std::uint32_t stamp(std::uint32_t timestamp, Time time);

  rtp::Session& session_;
  rtp::VideoSender sender_;
  rtp::Bandwidth bandwidth_;
  rtp::VideoFormat format_;
  bool enabled_ = false;
  Feed current_;
  Feed wanted_;
  Time wanted_since_;
  Time keyframe_owed_until_;
  std::uint32_t timestamp_;
  std::optional<Time> timestamp_time_;
  std::uint32_t shift_ = 0;
  bool sent_sps_ = false;  ///< Since the last slice.
};

}  // namespace tercet::mixer
