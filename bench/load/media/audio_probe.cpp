#include "bench/load/media/audio_probe.hpp"

#include <algorithm>

namespace tercet::load {

using rtp::Medium;

AudioProbe::AudioProbe(rtp::Session& session, const Speech& speech, AudioStage& stage, int seat, Tally& tally)
    : session_(session),
      speech_(speech),
      stage_(stage),
      seat_(seat),
      tally_(tally),
      awaited_(stage.announced) {
  session.attach(*this);
  ++stage.present;
}

void AudioProbe::play(std::int64_t tick, Time now) {
  const Speech::Cue cue = speech_.cue(seat_, stage_.first_frame + tick);
  if (cue.frames_to_pip) {
    const auto latest = [&]() -> AudioStage::Pip& {
      return stage_.pips[(stage_.announced - 1) % stage_.pips.size()];
    };
    if (latest().seat != seat_ || latest().sent != kNever) {
      ++stage_.announced;
      latest() = {.seat = seat_, .announced = now, .codec_delay = speech_.codec_delay(format_.codec)};
    }
    if (cue.frames_to_pip == 0) {
      latest().sent = now;
      if (tally_.window.holds(now))
        tally_.media[Medium::audio].expected += static_cast<std::uint64_t>(stage_.present - 1);
    }
  }
  const auto timestamp = session_.first_timestamp() +
                         static_cast<std::uint32_t>(tick * (codecs::info(format_.codec).clock_rate / 50));
  session_.send({.payload_type = format_.type,
                 .marker = !std::exchange(started_, true),
                 .timestamp = timestamp,
                 .payload = speech_.payload(format_.codec, cue)},
                timestamp, now);
}

std::optional<Duration> AudioProbe::find_pip(Bytes payload, codecs::AudioCodec codec) {
  const int rate = codecs::working_rate(codec, 8000);
  if (!decoder_ || codec != heard_codec_) {
    heard_codec_ = codec;
    decoder_ = codecs::make_decoder(codec, rate);
    detector_ = PipDetector(rate);
  }
  std::array<std::int16_t, codecs::kLongestPacketMs * 16> storage;
  const auto pcm = std::span(storage).first(
      static_cast<std::size_t>(codecs::packet_duration(codec, payload) / (codecs::kFullRate / rate)));
  if (pcm.empty()) return std::nullopt;
  decoder_->decode(payload, pcm);
  return detector_.feed(pcm);
}

void AudioProbe::on_packet(const rtp::Packet& packet, Time arrival) {
  using Incoming = rtp::AudioFormat::Incoming;
  const auto type = std::ranges::find(format_.incoming, packet.payload_type, &Incoming::type);
  if (type == format_.incoming.end() || type->kind != Incoming::Kind::voice) return;
  if (tap_) tap_(packet, type->codec);
  if (std::exchange(last_sequence_, packet.sequence) == packet.sequence) return;

  const auto awaited = [&]() -> const AudioStage::Pip& { return stage_.pips[awaited_ % stage_.pips.size()]; };
  awaited_ =
      std::max(awaited_, stage_.announced - std::min<std::uint64_t>(stage_.announced, stage_.pips.size()));
  while (awaited_ < stage_.announced &&
         arrival - std::min(awaited().sent, awaited().announced + 1s) > kLongestDelay)
    ++awaited_;
  // The frames between the announcement and the pip bring a decoder up to date. G.722 takes longer.
  const AudioStage::Pip& pip = awaited();
  const bool due = awaited_ < stage_.announced && arrival >= pip.announced;
  if (!due && type->codec != codecs::AudioCodec::g722) return;
  // A talker listens for a whole second, mostly to silence.
  if (pip.seat == seat_ && codecs::is_background(type->codec, packet.payload)) return;
  const std::optional<Duration> onset = find_pip(packet.payload, type->codec);
  const Duration length = detector_.take_length();
  if (!due || arrival < pip.sent) return;
  if (heard_.number != awaited_) heard_ = {awaited_};
  if (onset && !heard_.began) heard_.began = arrival + *onset;
  heard_.length += length;
  if (!heard_.began || (pip.seat != seat_ && heard_.length < speech_.least_pip())) return;
  ++awaited_;
  if (!tally_.window.holds(pip.sent)) return;
  MediumTally& audio = tally_.media[Medium::audio];
  if (pip.seat == seat_) {
    ++audio.echoed;
  } else {
    ++audio.arrived;
    audio.delay.add(*heard_.began - pip.sent - pip.codec_delay);
  }
}

}  // namespace tercet::load
