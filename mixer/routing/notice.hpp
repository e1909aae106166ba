// What a room tells its controller.
#pragma once

#include "mixer/routing/identity.hpp"
#include "rtp/formats.hpp"
#include "rtp/quality.hpp"

namespace tercet::mixer {

struct TtyState {
  bool detected = false;
  bool signed_off = false;  ///< By either side, with SK.
  bool unsent = false;      ///< Text for it waits.
  bool sending = false;     ///< That, or the last tones are still going out.
  bool operator==(const TtyState&) const = default;
};

struct Notice {
  enum class Kind : std::uint8_t {
    text_lost,          ///< The room made loss marks.
    source,             ///< The leg's `medium` is known to receivers as `ssrc`.
    heard,              ///< RTP or RTCP comes from the leg, for the first time or again.
    silent,             ///< None has come for the media time-out. Repeated for as long as that lasts.
    wrong_certificate,  ///< In DTLS.
    keyframe_wanted,    ///< The leg declared no RTCP feedback, so signalling should ask it.
    showing,            ///< The leg's video `lane` now carries `shown` alone, or else no one party.
    looped_back,        ///< The leg's `medium` has had all the packets back that its test allows.
    snapshot,           ///< `content` is the leg's picture, as JPEG.
    text,               ///< `author`, known as `ssrc`, wrote `content` at the leg.
    quality,            ///< Of the leg's `medium`.
    tty,                ///< The leg's `tty` has changed.
    message,            ///< `content` is to go to the leg as a message.
    key,                ///< The leg pressed the telephone key in `content`.
    trouble,            ///< That of the leg's `medium` has begun, changed or ended.
    text_dropped,       ///< Some of the leg's text was replaced by a mark on its way to `shown`.
    parted,             ///< The leg has had its last text, but for `text_unsent`.
  };

  /// There are many of these, and nothing in a call depends on them.
  [[nodiscard]] bool can_wait() const {
    return kind == Kind::text || kind == Kind::quality || kind == Kind::key;
  }

  Kind kind = Kind::text_lost;
  LegId leg{};
  rtp::Medium medium = rtp::Medium::audio;
  std::uint32_t ssrc = 0;
  std::size_t lane = 0;
  std::optional<LegId> shown;
  std::string author;
  std::string content;
  std::uint32_t serial = 0;  ///< Counts a room's `text` notices from 1, so that a missing one shows.
  rtp::Quality quality;
  TtyState tty;
  rtp::Trouble trouble = rtp::Trouble::none;
  bool text_unsent = false;
};

}  // namespace tercet::mixer
