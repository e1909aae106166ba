// What a room tells its controller.
#pragma once

#include "mixer/routing/identity.hpp"
#include "rtp/formats.hpp"

namespace tercet::mixer {

struct Notice {
  enum class Kind : std::uint8_t {
    text_lost,          ///< The room made loss marks.
    source,             ///< The leg's `medium` is known to receivers as `ssrc`.
    heard,              ///< RTP or RTCP comes from the leg, for the first time or again.
    silent,             ///< None has come for the media time-out. Repeated for as long as that lasts.
    wrong_certificate,  ///< In DTLS.
    keyframe_wanted,    ///< The leg declared no RTCP feedback, so signalling should ask it.
    showing,            ///< The leg's video `lane` now carries `shown` alone, or else no one party.
  };

  Kind kind = Kind::text_lost;
  LegId leg{};
  rtp::Medium medium = rtp::Medium::audio;
  std::uint32_t ssrc = 0;
  std::size_t lane = 0;
  std::optional<LegId> shown;
};

}  // namespace tercet::mixer
