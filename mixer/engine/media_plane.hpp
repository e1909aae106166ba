// What the focus may ask of the media engine. Nothing here waits for a shard.
#pragma once

#include "mixer/routing/routing.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

struct LegRef {
  RoomId room{};
  LegId leg{};
};

/// How far a stream may go into the reserve of ports.
enum class Need : std::uint8_t {
  ordinary,   ///< Half way, for calls that were admitted and grow.
  emergency,  ///< A caller who is alone leaves a quarter, so that somebody can still answer.
  answer,
};

class MediaPlane {
 public:
  virtual ~MediaPlane() = default;

  /// A room begins with its first leg and ends with its last.
  virtual void join(LegRef leg, Identity identity) = 0;
  /// The leg is about to be hung up on. If true, a `parted` notice will say when its text has gone, or has
  /// been cut short after `longest`. A second call may shorten that.
  virtual bool part(LegRef leg, Duration longest) = 0;
  virtual void leave(LegRef leg) = 0;
  virtual void exchange(LegRef leg, Exchange step) = 0;
  /// A telephone key that came by signalling.
  virtual void press(LegRef leg, char key, Duration length) = 0;
  /// The configurations that follow are for a new device of the same party.
  virtual void swap_device(LegRef leg) = 0;
  virtual void identify(LegRef leg, Identity identity) = 0;
  virtual void route(LegRef leg, Routing routing) = 0;
  virtual void remark(LegRef leg, Remark remark) = 0;
  /// A message from the party, as cleaned T.140.
  virtual void type(LegRef leg, std::string text) = 0;
  /// Asks for snapshots of the party's picture, for the next ten seconds.
  virtual void watch(LegRef leg) = 0;
  /// Puts the leg on tape, if the engine has any.
  virtual void record(LegRef leg, bool on) = 0;
  /// The party wants a keyframe.
  virtual void refresh_video(LegRef leg) = 0;

  /// Binds a pair of ports on `host` and returns the first; nothing if there is none to be had. Packets wait
  /// in the socket until the stream is configured.
  virtual std::optional<std::uint16_t> open(LegRef leg, rtp::StreamKey stream, const Address& host) = 0;
  virtual void configure(LegRef leg, rtp::StreamConfig config) = 0;
  virtual void close(LegRef leg, rtp::StreamKey stream) = 0;

  /// Why an ordinary leg should not be added to that room, or to a new one; empty if it may be. What is left
  /// is the reserve for emergencies.
  virtual std::string_view shortage(std::optional<RoomId> room) = 0;
  [[nodiscard]] virtual bool may_open(Need /*need*/) const { return true; }
};

}  // namespace tercet::mixer
