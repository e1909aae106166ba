// One video stream to a receiver. It carries a source's packets or a view's frames, and changes over only at
// a keyframe of the new one, so the picture never stops.
#pragma once

#include "mixer/video/source.hpp"
#include "rtp/video/sender.hpp"

namespace tercet::mixer {

class VideoSink {
 public:
  using Feed = std::variant<std::monostate, const VideoSource*, ViewId>;

  explicit VideoSink(rtp::Session& session)
      : session_(session), sender_(session, true), timestamp_(session.first_timestamp()) {}

  void configure(const rtp::VideoFormat& format, bool enabled);
  [[nodiscard]] const rtp::VideoFormat& format() const { return format_; }
  [[nodiscard]] bool enabled() const { return enabled_ && session_.can_send(); }

  /// The current feed goes on until the wanted one has a keyframe, or stop() is called.
  void want(Feed feed, Time now);
  void stop() {
    current_ = {};
    shedding_ = false;
    sender_.drop_backlog();
  }
  /// The source is about to be destroyed.
  void forget(const VideoSource& source);
  [[nodiscard]] const Feed& current() const { return current_; }
  [[nodiscard]] const Feed& wanted() const { return wanted_; }
  /// Null unless a source is being forwarded.
  [[nodiscard]] const VideoSource* forwarding() const;

  /// Changing to a view now would take away a live picture that the view cannot show yet.
  [[nodiscard]] bool view_must_wait(Time now) const;
  /// Whether to ask the wanted feed for a keyframe.
  [[nodiscard]] bool needs_keyframe(Time now) const;
  void on_keyframe_request(Time now) {
    if (std::exchange(has_whole_picture_, false)) sender_.on_broken_picture(now);
  }

  /// Whether the source can go to this receiver as it is. Once it cannot, it is not tried again for a while,
  /// and for longer each time that it has overrun the link. `deaf` is for one that ignores requests.
  bool may_forward(const VideoSource& source, bool deaf, Time now);
  /// True once each time that the link calls for another plan.
  bool take_news(Time now);

  void offer(const VideoSource& source, const rtp::Packet& packet, rtp::VideoReceiver::Before before,
             Time now);
  void offer(const VideoResult::Encoded& encoded, int bitrate, Time now);

  rtp::VideoSender& sender() { return sender_; }
  [[nodiscard]] const rtp::VideoSender& sender() const { return sender_; }
  PictureMeter& meter() { return meter_; }

  /// What the planner keeps for its next view: the scene, its best shape, and the size that the link allowed.
  std::optional<std::pair<Scene, double>> framing;
  std::size_t rung = 0;
  std::optional<LegId> shown;  ///< Set while the sink is meant for one party alone.

 private:
  [[nodiscard]] bool overrun(Time now) const;
  bool sheds(bool starts_frame, bool opens);
  void forward(const VideoSource& source, const rtp::Packet& packet, bool opens, std::uint32_t timestamp,
               Time now);
  void splice(std::uint32_t first_timestamp, Time now);
  std::uint32_t stamp(std::uint32_t timestamp, Time time);

  rtp::Session& session_;
  rtp::VideoSender sender_;
  rtp::VideoFormat format_;
  bool enabled_ = false;
  Feed current_;
  Feed wanted_;
  Time wanted_since_;
  Time keyframe_owed_until_;
  std::uint32_t timestamp_;
  std::optional<Time> timestamp_time_;
  std::uint32_t shift_ = 0;
  bool sent_sps_ = false;           ///< Since the last slice.
  bool has_whole_picture_ = false;  ///< It has been sent a keyframe since it last asked for one.
  bool shedding_ = false;           ///< The link is behind, and the feed is left out until its next keyframe.
  std::optional<std::uint32_t> counted_timestamp_;
  PictureMeter meter_;
  Time spare_keyframe_at_;

  Time transcode_until_;
  Duration transcode_time_{};
  Time overran_at_;
  bool told_overrun_ = false;
  int told_limit_ = 0;
};

}  // namespace tercet::mixer
