// A room's video on its shard: takes packets, forwards what it can, and has the compositor make the rest.
#pragma once

#include "mixer/routing/counters.hpp"
#include "mixer/routing/notice.hpp"
#include "mixer/video/planner.hpp"

namespace tercet::mixer {

/// What the video mixer needs from the rest of its room.
class VideoSurroundings {
 public:
  struct Voice {
    Time last_spoke;
    /// From capture, on the sender's clock, to the mix; nothing until the sender has reported.
    std::optional<Duration> lag;
  };

  virtual ~VideoSurroundings() = default;
  /// Nothing if the party sends no audio.
  virtual std::optional<Voice> voice_of(Seat seat) = 0;
  virtual void delay_voice(Seat seat, Duration delay) = 0;
  /// False if a frame had to be dropped. Other jobs are always taken.
  virtual bool submit(VideoJob job) = 0;
  virtual void tell(const Notice& notice) = 0;
};

class VideoMixer {
 public:
  VideoMixer(const Routes& routes, const VideoSettings& settings, Counters& counters,
             VideoSurroundings& surroundings);
  ~VideoMixer();

  /// Adds the party, or the lane, if it is new.
  void configure(LegId leg, Seat seat, const Identity& identity, rtp::Session& session,
                 const rtp::StreamConfig& config, Time now);
  void remove(LegId leg, std::size_t lane, Time now);
  void rename(LegId leg, const Identity& identity, Time now);
  /// Takes a party's pin, layout and card, and notes what has changed in the routes.
  void direct(LegId leg, const Routing& routing, Time now);
  /// Has snapshots of the party made for the next seconds.
  void watch(LegId leg, Time now);
  /// The party has asked for a keyframe by signalling.
  void refresh(LegId leg, Time now);
  void on_result(const VideoResult& result, Time now);

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return deadline_; }

 private:
  class Lane;
  struct Member;

  Member* find(LegId leg);
  void take(Member& from, const rtp::Packet& packet, rtp::VideoReceiver::Before before, Time now);
  void replan(Time now);
  void limit_camera(Member& member, Time now);
  void watch_link(VideoSink& sink, Time now);
  void send_request(Member& source, Time now);
  static void report(Member& member, Time now);
  void want_keyframe(const VideoSink::Feed& feed, bool as_fir, Time now);
  void want_keyframe(Member& source, bool as_fir, Time now);
  void review(Time now);
  void synchronise(Member& member, std::optional<Duration> audio_lag);

  const Routes& routes_;
  Counters& counters_;
  VideoSurroundings& surroundings_;
  VideoPlanner planner_;
  std::vector<std::unique_ptr<Member>> members_;  ///< In the order they joined.
  std::vector<VideoParty*> parties_;              ///< The same.
  Time last_plan_;
  Time next_plan_ = kNever;
  Time last_review_;
  Time next_review_ = kNever;
  Time deadline_ = kNever;
};

}  // namespace tercet::mixer
