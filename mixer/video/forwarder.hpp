// A room's video, forwarded untouched. Each receiver sees the earliest party to have joined, other than
// itself, that is sending a picture: so everybody sees the caller, and the caller sees the next one in.
#pragma once

#include <memory>

#include "mixer/routing/counters.hpp"
#include "mixer/routing/routes.hpp"
#include "rtp/session.hpp"

namespace tercet::mixer {

class VideoForwarder {
 public:
  VideoForwarder(const Routes& routes, Counters& counters);
  ~VideoForwarder();

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, const rtp::VideoFormat& format, Time now);
  void remove(Seat seat, Time now);

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return deadline_; }

 private:
  class Party;

  void take(Party& from, const rtp::Packet& packet, Time now);
  void choose_sources(Time now);
  void want_keyframe(Party& source, bool as_fir, Time now);

  const Routes& routes_;
  Counters& counters_;
  std::vector<std::unique_ptr<Party>> parties_;  ///< In the order they joined.
  Time deadline_ = kNever;
};

}  // namespace tercet::mixer
