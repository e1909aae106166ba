// All that the video mixer knows about one leg.
#pragma once

#include "mixer/routing/routes.hpp"
#include "mixer/video/keyframe_requests.hpp"
#include "mixer/video/sink.hpp"

namespace tercet::mixer {

struct VideoParty {
  VideoParty(LegId leg, Seat its_seat) : seat(its_seat), source(leg) {}

  [[nodiscard]] bool signs() const { return signs_on_video || identity.video.part == Part::interpreter; }

  [[nodiscard]] bool pins(const VideoParty& other) const {
    return pinned ? pinned == other.source.leg() : other.identity.name == identity.video.pin;
  }

  Seat seat;
  Identity identity;
  std::optional<LegId> pinned;  ///< These three are from its Routing.
  std::optional<Layout> layout;
  std::string card;
  Time watched_until;
  VideoSource source;
  KeyframeRequests requests;
  std::array<VideoSink*, rtp::kMaxVideoLanes> sinks{};
  bool live = false;  ///< Its pictures are arriving.
  bool signs_on_video = false;
  bool has_audio = false;
  Time last_spoke;
  Time last_moved;
};

}  // namespace tercet::mixer
