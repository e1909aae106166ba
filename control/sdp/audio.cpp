#include <algorithm>
#include <functional>

#include "control/sdp/media_rules.hpp"

namespace tercet::sdp {
namespace {

using codecs::AudioCodec;
using Incoming = rtp::AudioFormat::Incoming;

constexpr std::string_view kEvents = "telephone-event";
constexpr std::string_view kNoise = "CN";

std::optional<AudioCodec> codec_of(const Capabilities& capabilities, const Format& format) {
  for (const AudioCodec codec : capabilities.audio_codecs) {
    const codecs::AudioCodecInfo& info = codecs::info(codec);
    // Some phones give G.722's sample rate in place of its clock rate, or no rate at all.
    const bool rate_fits = format.clock_rate == info.clock_rate || format.clock_rate == info.sample_rate ||
                           format.clock_rate == 0;
    const bool mono = codec == AudioCodec::opus || format.channels.empty() || format.channels == "1";
    if (format.is(info.name) && rate_fits && mono) return codec;
  }
  return std::nullopt;
}

Format our_format(AudioCodec codec, rtp::PayloadType type) {
  const codecs::AudioCodecInfo& info = codecs::info(codec);
  const bool opus = codec == AudioCodec::opus;
  return {type, std::string(info.name), info.clock_rate, opus ? "2" : "", opus ? "useinbandfec=1" : ""};
}

bool usable_rate(int rate) { return rate == 8000 || rate == 16000 || rate == 48000; }

/// At the codec's clock rate if there is one, as RFC 4733 §2.1 wants, and otherwise at any.
const Format* events_for(const Media& media, int clock_rate) {
  const Format* best = nullptr;
  for (const Format& format : media.formats) {
    if (format.is(kEvents) && usable_rate(format.clock_rate) &&
        (best == nullptr || format.clock_rate == clock_rate))
      best = &format;
  }
  return best;
}

bool is_g711(std::optional<AudioCodec> codec) {
  return codec == AudioCodec::pcmu || codec == AudioCodec::pcma;
}

void offer_audio(const Capabilities& capabilities, Media& local) {
  std::vector<AudioCodec> offered = capabilities.audio_codecs;
  if (capabilities.terms.prefers_g711) std::erase_if(offered, std::not_fn(is_g711));
  for (const AudioCodec codec : offered) {
    if (local.find(codecs::info(codec).name) == nullptr)
      local.add(our_format(codec, codecs::info(codec).payload_type));
  }
  for (const AudioCodec codec : offered) {
    const int rate = codecs::info(codec).clock_rate;
    const Format* events = events_for(local, rate);
    if (events == nullptr || events->clock_rate != rate) {
      local.add(
          {static_cast<rtp::PayloadType>(rate == 8000 ? 101 : 110), std::string(kEvents), rate, "", "0-15"});
    }
  }
  local.attributes.push_back({"ptime", "20"});
}

void answer_audio(const Capabilities& capabilities, const Media& offered, Media& local) {
  const bool only_g711 =
      capabilities.terms.prefers_g711 && std::ranges::any_of(offered.formats, [&](const Format& format) {
        return is_g711(codec_of(capabilities, format));
      });
  for (const Format& format : offered.formats) {
    const std::optional<AudioCodec> codec = codec_of(capabilities, format);
    if (!codec || (only_g711 && !is_g711(codec))) continue;
    const int rate = local.add(our_format(*codec, format.type)).clock_rate;
    if (const Format* events = events_for(offered, rate))
      local.add({events->type, std::string(kEvents), events->clock_rate, "", "0-15"});
    const Format* noise = offered.find(kNoise);
    if (noise != nullptr && noise->clock_rate == rate) local.add({noise->type, std::string(kNoise), rate});
    local.attributes.push_back({"ptime", "20"});
    return;
  }
}

void add_incoming(const Capabilities& capabilities, const Media& media, std::vector<Incoming>& incoming) {
  for (const Format& format : media.formats) {
    if (std::ranges::find(incoming, format.type, &Incoming::type) != incoming.end()) continue;
    if (const std::optional<AudioCodec> codec = codec_of(capabilities, format)) {
      incoming.push_back({format.type, Incoming::Kind::voice, *codec, codecs::info(*codec).clock_rate});
    } else if (usable_rate(format.clock_rate) && (format.is(kEvents) || format.is(kNoise))) {
      incoming.push_back({.type = format.type,
                          .kind = format.is(kEvents) ? Incoming::Kind::dtmf : Incoming::Kind::comfort_noise,
                          .clock_rate = format.clock_rate});
    }
  }
}

int packet_ms(const Media& remote) {
  const auto read = [&](std::string_view name, double otherwise) {
    const double value = sip::to_number<double>(remote.get(name)).value_or(0);
    return value >= 1 && value <= 1000 ? value : otherwise;
  };
  return static_cast<int>(std::min(read("ptime", 20), read("maxptime", 60)));
}

std::optional<StreamFormat> agree_audio(const Capabilities& capabilities, const Media& local,
                                        const Media& remote) {
  for (const Format& format : remote.formats) {
    const std::optional<AudioCodec> codec = codec_of(capabilities, format);
    if (!codec || local.find(format.name) == nullptr) continue;
    rtp::AudioFormat agreed{.codec = *codec, .type = format.type, .packet_ms = packet_ms(remote)};
    if (*codec == AudioCodec::opus) {
      agreed.opus = {format.number("maxplaybackrate").value_or(48000),
                     format.number("maxaveragebitrate").value_or(510000), format.number("useinbandfec") == 1};
    }
    if (const Format* events = events_for(remote, codecs::info(*codec).clock_rate)) {
      agreed.dtmf_type = events->type;
      agreed.dtmf_clock_rate = events->clock_rate;
    }
    // Where they do not clash with ours, the peer's own numbers are understood too.
    add_incoming(capabilities, local, agreed.incoming);
    add_incoming(capabilities, remote, agreed.incoming);
    return agreed;
  }
  return std::nullopt;
}

}  // namespace

const MediaRules kAudioRules{offer_audio, answer_audio, agree_audio};

}  // namespace tercet::sdp
