#include "bench/load/media/recording.hpp"

#include <algorithm>

#include "control/phone/wav.hpp"

namespace tercet::load {

void Recording::hear(const rtp::Packet& packet, codecs::AudioCodec codec) {
  if (frames_.empty()) return;
  if (!first_timestamp_) {
    first_timestamp_ = packet.timestamp;
    codec_ = codec;
  }
  const std::int64_t place =
      rtp::ahead(packet.timestamp, *first_timestamp_) * (codecs::kFullRate / codecs::info(codec).clock_rate);
  if (codec == codec_ && place >= 0 && std::cmp_less(place, kMaxFrames * mixer::kMaxFrame) &&
      payloads_.size() < 8 * kMaxFrames)
    payloads_.try_emplace(place, packet.payload.begin(), packet.payload.end());
}

void Recording::save(const std::string& folder, const Speech& speech, int seat, int parties) const {
  for (int other = 0; other < parties; ++other) {
    const auto speaks = [&](std::int64_t frame) { return speech.cue(other, frame).clip != 0; };
    if (other == seat || std::ranges::none_of(frames_, speaks)) continue;
    phone::WavWriter spoken(folder + "/spoken-" + std::to_string(other + 1) + ".wav");
    for (const std::int64_t frame : frames_) spoken.write(speech.original(speech.cue(other, frame)));
  }

  const int rate = codecs::info(codec_).sample_rate;
  const int scale = codecs::kFullRate / rate;
  const auto decoder = codecs::make_decoder(codec_, rate);
  std::vector<std::int16_t> pcm;
  const auto append = [&](std::size_t samples) {
    pcm.resize(pcm.size() + samples);
    return std::span(pcm).last(samples);
  };
  for (const auto& [place, payload] : payloads_) {
    while (std::ssize(pcm) + rate / 400 <= place / scale)
      decoder->conceal(append(static_cast<std::size_t>(rate / 400)));
    if (const int length = codecs::packet_duration(codec_, payload); length > 0)
      decoder->decode(payload, append(static_cast<std::size_t>(length / scale)));
  }
  std::vector<std::int16_t> full = pcm;
  full.resize(pcm.size() * static_cast<std::size_t>(scale));
  if (scale != 1) codecs::Resampler(rate, codecs::kFullRate).convert(pcm, full);
  phone::WavWriter(folder + "/heard.wav").write(full);
}

}  // namespace tercet::load
