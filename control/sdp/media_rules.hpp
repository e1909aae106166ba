// Offer and answer for each medium's formats (RFC 3264).
#pragma once

#include "control/sdp/keying.hpp"
#include "control/sdp/languages.hpp"

namespace tercet::sdp {

/// What this side wants of one call.
struct Terms {
  rtp::PerMedium<bool> offered{{true, true, true}};  ///< The peer may still add the others.
  rtp::PerMedium<Languages> languages;
  /// If set, streams that ask to be looped back are, for this many packets. 0 is without end.
  std::optional<std::size_t> loopback;
  bool prefers_g711 = false;  ///< Other codecs are not made for a modem's tones.
};

/// What this side can do.
struct Capabilities {
  rtp::PerMedium<bool> media{{true, true, true}};
  std::vector<codecs::AudioCodec> audio_codecs{codecs::AudioCodec::opus, codecs::AudioCodec::g722,
                                               codecs::AudioCodec::pcmu, codecs::AudioCodec::pcma};
  bool video_lanes = false;  ///< We send on further video m-lines.
  bool h263 = false;
  bool multiparty_text = true;
  bool peer_is_mixer = false;
  int cps = 90;
  KeyingPolicy keying;
  Terms terms;
};

using StreamFormat = decltype(rtp::StreamConfig::format);

struct MediaRules {
  /// Adds the formats we offer to `local`, keeping the numbers of those it has.
  void (*offer)(const Capabilities& capabilities, Media& local);
  /// Fills the formats of `local`. It stays empty if the offer has none that we can use.
  void (*answer)(const Capabilities& capabilities, const Media& offer, Media& local);
  /// What the two sections agree on. We send under the peer's numbers and receive under ours.
  std::optional<StreamFormat> (*agree)(const Capabilities& capabilities, const Media& local,
                                       const Media& remote);
};

extern const MediaRules kAudioRules;
extern const MediaRules kVideoRules;
extern const MediaRules kTextRules;

}  // namespace tercet::sdp
