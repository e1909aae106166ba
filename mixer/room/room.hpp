// One conference's media. It takes datagrams and the time, and sends through its legs' links.
#pragma once

#include <map>

#include "mixer/audio/mixer.hpp"
#include "mixer/routing/notice.hpp"
#include "mixer/text/mixer.hpp"
#include "mixer/video/forwarder.hpp"

namespace tercet::mixer {

/// The same for every room of an engine.
struct RoomSettings {
  TextSettings text;
  Duration media_timeout = 60s;
  std::string cname = "tercet";
  Duration wall_clock{};
};

class Room {
 public:
  using Tell = std::function<void(const Notice&)>;

  Room(const RoomSettings& settings, std::uint64_t seed, Counters& counters, Tell tell);
  Room(const Room&) = delete;
  Room& operator=(const Room&) = delete;

  void join(LegId leg, Identity identity, Time now);
  /// The party keeps its name and its place in the text; its new device has seen nothing yet.
  void swap_device(LegId leg);
  void leave(LegId leg, Time now);

  /// Starts or changes a stream. `link`, and the session returned, stay valid until the stream is closed.
  rtp::Session& configure(LegId leg, rtp::Link& link, const rtp::StreamConfig& config, Time now);
  void close(LegId leg, rtp::Medium medium, Time now);

  /// Call it once datagrams have gone to a session of this medium. Text and video leave at once.
  void received(rtp::Medium medium, Time now);
  /// Call it every kTick, on an exact grid, while the room has audio.
  void tick(Time now) { audio_.tick(now); }
  void prefetch(bool deep) const { audio_.prefetch(deep); }

  void advance(Time now);
  /// May be early, never late.
  [[nodiscard]] Time deadline() const { return deadline_; }

  [[nodiscard]] bool empty() const { return legs_.empty(); }

 private:
  struct Leg {
    Seat seat;
    Identity identity;
    rtp::PerMedium<std::unique_ptr<rtp::Session>> sessions;
    Time quiet_since;  ///< The last sign of life, or the last notice that there was none.
    bool heard = false;
  };

  std::unique_ptr<rtp::Session> make_session(LegId leg, rtp::Medium medium, rtp::Link& link);
  void watch(LegId id, Leg& leg, Time now);
  void update_deadline();

  const RoomSettings& settings_;
  Counters& counters_;
  std::uint64_t seed_;
  Tell tell_;
  std::map<LegId, Leg> legs_;
  std::vector<Seat> free_seats_;
  rtp::PerMedium<Routes> routes_;
  AudioMixer audio_;
  TextMixer text_;
  VideoForwarder video_;
  Time deadline_ = kNever;
};

}  // namespace tercet::mixer
