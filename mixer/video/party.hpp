// All that the video mixer knows about one leg.
#pragma once

#include "mixer/routing/routes.hpp"
#include "mixer/video/sink.hpp"

namespace tercet::mixer {

struct VideoParty {
  VideoParty(LegId leg, Seat its_seat) : seat(its_seat), source(leg) {}

  [[nodiscard]] bool signs() const { return signs_on_video || identity.video.part == Part::interpreter; }

  Seat seat;
  Identity identity;
  VideoSource source;
  std::array<VideoSink*, rtp::kMaxVideoLanes> sinks{};
  bool live = false;  ///< Its pictures are arriving.
  bool signs_on_video = false;
  bool has_audio = false;
  Time last_spoke;
  Time last_moved;
};

}  // namespace tercet::mixer
