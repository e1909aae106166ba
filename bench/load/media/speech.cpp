#include "bench/load/media/speech.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "bench/load/media/pips.hpp"
#include "bench/load/media/voice.hpp"

namespace tercet::load {
namespace {

using mixer::kMaxFrame;

constexpr std::size_t kClipSamples = Speech::kTurnFrames * kMaxFrame;
/// Where in a turn pips begin. They are shared out among its first three talkers.
constexpr std::array kPipStarts{16, 82, 148};
constexpr int kPipWarning = 5;
/// Different clips for each talker's place.
constexpr int kTakes = 3;
constexpr double kSpeechLevel = 1640;  // -26 dBov, the usual level for tests of speech (ITU-T P.56).

/// Clips begin and end with 80 ms of background, so that an encoded one can follow any other.
double edge(std::size_t sample) {
  const auto distance = static_cast<double>(std::min(sample, kClipSamples - sample)) / kMaxFrame;
  return std::clamp(distance - 4, 0.0, 1.0);
}

std::vector<float> voice_of(const Plan& plan, std::size_t samples, int talkers) {
  std::vector<float> voice =
      plan.speech_file.empty() ? make_babble(samples, plan.seed) : read_voice(plan.speech_file, samples);
  notch(voice, kPipHertz);
  const double power =
      std::inner_product(voice.begin(), voice.end(), voice.begin(), 0.0) / static_cast<double>(samples);
  // A crowd is no louder than three, or the bridge would turn the pips down with it.
  const auto gain = static_cast<float>(kSpeechLevel / std::sqrt(power * std::max(talkers / 3.0, 1.0)));
  for (float& sample : voice) sample *= gain;
  return voice;
}

}  // namespace

int Speech::pipers() const { return std::min(talkers_, static_cast<int>(kPipStarts.size())); }

Speech::Speech(const Plan& plan)
    : parties_(plan.parties),
      talkers_(std::min(plan.talkers, plan.parties)),
      least_pip_(plan.loss > 0 || plan.jitter > 0s ? 15ms : 70ms) {
  const auto clips = static_cast<std::size_t>(kTakes * std::min(talkers_, pipers() + 1));
  const std::vector<float> voice =
      clips > 0 ? voice_of(plan, clips * kClipSamples, talkers_) : std::vector<float>();
  std::mt19937_64 random(plan.seed);
  std::normal_distribution noise(0.0, 32768 * std::pow(10, plan.noise_dbov / 20));
  for (std::size_t clip = 0; clip <= clips; ++clip) {
    for (std::size_t i = 0; i < kClipSamples; ++i) {
      double sample = noise(random);
      if (clip > 0) sample += edge(i) * voice[(clip - 1) * kClipSamples + i];
      for (int pip = 0; clip > 0 && pip < std::ssize(kPipStarts); ++pip) {
        const int frame = static_cast<int>(i / kMaxFrame) - kPipStarts.at(static_cast<std::size_t>(pip));
        if (std::cmp_equal(pip % pipers(), (clip - 1) / kTakes) && frame >= 0 && frame < kPipFrames)
          sample += kPipAmplitude *
                    std::sin(2 * std::numbers::pi * kPipHertz * static_cast<double>(i) / codecs::kFullRate);
      }
      sound_.push_back(static_cast<std::int16_t>(std::clamp(sample, -32768.0, 32767.0)));
    }
  }
  for (const codecs::AudioCodec codec : plan.phone.capabilities.audio_codecs)
    tracks_[codec] = encode(codec, plan.loss);
}

Speech::Track Speech::encode(codecs::AudioCodec codec, double loss) const {
  const int rate = codecs::info(codec).sample_rate;
  std::vector<std::int16_t> pcm = sound_;
  if (rate != codecs::kFullRate) {
    pcm.resize(sound_.size() / static_cast<std::size_t>(codecs::kFullRate / rate));
    codecs::Resampler(codecs::kFullRate, rate).convert(sound_, pcm);
  }
  Track track;
  const auto encoder = codecs::make_encoder(codec, rate, {.fec = loss > 0});
  encoder->expect_loss(static_cast<int>(std::ceil(100 * loss)));
  std::array<std::uint8_t, rtp::kMaxPayload> payload{};
  for (std::span<const std::int16_t> rest = pcm; !rest.empty();
       rest = rest.subspan(mixer::frame_samples(rate))) {
    track.payloads.emplace_back(
        payload.begin(), payload.begin() + encoder->encode(rest.first(mixer::frame_samples(rate)), payload));
  }

  const int heard_rate = codecs::working_rate(codec, 8000);
  const auto decoder = codecs::make_decoder(codec, heard_rate);
  PipDetector detector(heard_rate);
  pcm.resize(mixer::frame_samples(heard_rate));
  for (int frame = -kPipWarning; talkers_ > 0 && frame < kPipFrames; ++frame) {
    decoder->decode(track.payloads.begin()[kTurnFrames + kPipStarts[0] + frame], pcm);
    if (const std::optional<Duration> onset = detector.feed(pcm)) {
      track.delay = frame * mixer::kTick + *onset;
      break;
    }
  }
  return track;
}

Speech::Cue Speech::cue(int seat, std::int64_t frame) const {
  const std::int64_t turn = frame / kTurnFrames;
  Cue cue{.frame = static_cast<int>(frame % kTurnFrames)};
  // The talkers' places move on by as many as sound pips, so that every party gets to.
  const int place = static_cast<int>((seat + parties_ - turn * pipers() % parties_) % parties_);
  if (place < talkers_)
    cue.clip = static_cast<std::size_t>(1 + std::min(place, pipers()) * kTakes + turn % kTakes);
  if (place >= pipers()) {
    // The others share a clip, so each is elsewhere in it.
    cue.frame = (cue.frame + 37 * seat) % kTurnFrames;
    return cue;
  }
  for (int pip = place; pip < std::ssize(kPipStarts); pip += pipers()) {
    const int wait = kPipStarts.at(static_cast<std::size_t>(pip)) - cue.frame;
    if (wait >= 0 && wait <= kPipWarning) cue.frames_to_pip = wait;
  }
  return cue;
}

std::span<const std::int16_t> Speech::original(const Cue& cue) const {
  return std::span(sound_).subspan(cue.clip * kClipSamples + static_cast<std::size_t>(cue.frame) * kMaxFrame,
                                   kMaxFrame);
}

}  // namespace tercet::load
