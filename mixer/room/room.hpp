// One conference's media. It takes datagrams and the time, and sends through its legs' links.
#pragma once

#include <map>

#include "mixer/audio/mixer.hpp"
#include "mixer/routing/notice.hpp"
#include "mixer/text/mixer.hpp"
#include "mixer/tty/gateway.hpp"
#include "mixer/tty/messages.hpp"
#include "mixer/video/mixer.hpp"
#include "rtp/mirror.hpp"

namespace tercet::mixer {

/// The same for every room of an engine.
struct RoomSettings {
  AudioSettings audio;
  TextSettings text;
  VideoSettings video;
  TtySettings tty;
  MessageSettings messages;
  Duration media_timeout = 60s;
  std::string cname = "tercet";
  Duration wall_clock{};
};

class Room final : private VideoSurroundings {
 public:
  using Tell = std::function<void(const Notice&)>;

  /// Hands a job to a compositor, whose results come back through on_video(). False if it was dropped.
  using Submit = std::function<bool(VideoJob)>;

  Room(const RoomSettings& settings, std::uint64_t seed, Counters& counters, Tell tell, Submit submit);
  Room(const Room&) = delete;
  Room& operator=(const Room&) = delete;

  void join(LegId leg, Identity identity, Time now);
  /// The party keeps its name and its place in the text; its new device has seen nothing yet.
  void swap_device(LegId leg, Time now);
  void on_exchange(LegId leg, Exchange step, Time now);
  /// A telephone key that came by signalling.
  void press(LegId leg, char key, Duration length, Time now);
  /// Text takes the new identity when its stream is next configured.
  void identify(LegId leg, Identity identity, Time now);
  void route(LegId leg, Routing routing, Time now);
  void remark(LegId leg, const Remark& remark, Time now);
  /// A message from the leg, as cleaned T.140.
  void type(LegId leg, std::string_view text, Time now);
  /// Has `snapshot` notices made for the next seconds.
  void watch(LegId leg, Time now);
  /// The leg is about to be hung up on. It gets the text that it is owed, and then `parted` is told.
  void part(LegId leg, Duration longest, Time now);
  void leave(LegId leg, Time now);

  /// Starts or changes a stream. `link`, and the session returned, stay valid until the stream is closed.
  rtp::Session& configure(LegId leg, rtp::Link& link, const rtp::StreamConfig& config, Time now);
  void close(LegId leg, rtp::StreamKey stream, Time now);
  /// The party has asked for a keyframe by signalling.
  void refresh_video(LegId leg, Time now);
  void on_video(const VideoResult& result, Time now);

  /// Call it once datagrams have gone to a session of this medium. Text and video leave at once.
  void received(rtp::Medium medium, Time now);
  /// Call it every kTick, on an exact grid, while the room has audio and is not dozing. True if that or its
  /// deadline may have changed.
  bool tick(Time now, bool hurried = false) {
    const bool has_tty = !ttys_.empty() && tick_ttys(now);
    audio_.tick(now, hurried);
    if (!has_tty && audio_.deadline() == kNever) return false;
    update_deadline();
    return true;
  }
  /// A tick may begin this, and audio that is received or configured, or a sound, ends it.
  [[nodiscard]] bool dozing() const { return audio_.dozing(); }
  [[nodiscard]] Duration expected_work() const { return audio_.expected_work(); }
  void prefetch(bool deep) const { audio_.prefetch(deep); }

  void advance(Time now);
  /// May be early, never late.
  [[nodiscard]] Time deadline() const { return deadline_; }

  [[nodiscard]] bool empty() const { return legs_.empty(); }

 private:
  struct Leg {
    Seat seat;
    Identity identity;
    rtp::PerStream<std::unique_ptr<rtp::Session>> sessions;
    rtp::PerMedium<std::unique_ptr<rtp::Mirror>> mirrors;
    Routing routing;
    std::unique_ptr<TtyGateway> tty;  ///< From the first sound that may be one.
    TtyState tty_told;
    std::unique_ptr<MessageGateway> messages;
    Time quiet_since;  ///< The last sign of life, or the last notice that there was none.
    bool heard = false;
    bool sends_audio = false;   ///< By offer and answer.
    bool has_listened = false;  ///< So that audio which goes one way is a hold, and not an announcement.
    bool renegotiating = false;
  };

  std::optional<Voice> voice_of(Seat seat) override;
  void delay_voice(Seat seat, Duration delay) override;
  bool submit(VideoJob job) override { return submit_(std::move(job)); }
  void tell(const Notice& notice) override { tell_(notice); }

  std::unique_ptr<rtp::Session> make_session(LegId leg, rtp::StreamKey stream, rtp::Link& link);
  void unmix(LegId id, const Leg& leg, rtp::StreamKey stream, Time now);
  [[nodiscard]] LegId leg_in(Seat seat) const;
  void write_routes(const Leg& leg);
  /// Call it when legs, their audio or their routes have changed.
  void update_standings();
  void check_silence(LegId id, Leg& leg, Time now);
  void update_deadline();

  // In gateways.cpp.
  TtyGateway& tty_of(LegId id, Leg& leg);
  /// Call it when a leg's routing or streams have changed.
  void update_gateways(LegId id, Leg& leg, Time now);
  void drop_tty(LegId id, Leg& leg, Time now);
  void drop_messages(Leg& leg, Time now);
  void report_tty(LegId id, Leg& leg);
  /// True if any of them is known to be a TTY.
  bool tick_ttys(Time now);

  const RoomSettings& settings_;
  Counters& counters_;
  std::uint64_t seed_;
  Tell tell_;
  Submit submit_;
  std::map<LegId, Leg> legs_;
  std::vector<Seat> free_seats_;
  rtp::PerMedium<Routes> routes_;
  std::vector<LegId> ttys_;  ///< The legs that have a `tty`.
  AudioMixer audio_;
  TextMixer text_;
  VideoMixer video_;
  Time deadline_ = kNever;
  Time now_;  ///< For the gateways' callbacks.
};

}  // namespace tercet::mixer
