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
  };

  Kind kind = Kind::text_lost;
  LegId leg{};
  rtp::Medium medium = rtp::Medium::audio;
  std::uint32_t ssrc = 0;
};

}  // namespace tercet::mixer
