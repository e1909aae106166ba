#include "mixer/audio/input.hpp"

#include <algorithm>
#include <cmath>

#include "mixer/audio/kernels.hpp"

namespace tercet::mixer {
namespace {

/// Speech is this loud for this long. A click or a key is shorter.
constexpr int kSpeechPeak = 2000;
constexpr int kSpeechFrames = 6;
using rtp::JitterBuffer;
using Kind = JitterBuffer::Step::Kind;

constexpr int kMs = codecs::kFullRate / 1000;
/// Opus sends a packet every 400 ms during DTX, and its concealment is the comfort noise in between.
constexpr int kGiveUp = 500 * kMs;
constexpr int kLongestComfortNoise = 60'000 * kMs;
/// In -dBov. However loud a sender's background is, it must not drown the others.
constexpr int kLoudestNoise = 40;
/// The sender's encoder takes any steady sound for background, so now and then we listen for ourselves.
constexpr int kMostSkips = 50;
constexpr std::size_t kLongestSkipped = 256;

}  // namespace

void AudioInput::set_rate(int mix_rate) {
  if (std::exchange(mix_rate_, mix_rate) != mix_rate && decoder_) use(codec_);
}

void AudioInput::use(codecs::AudioCodec codec) {
  const int rate = codecs::working_rate(codec, mix_rate_);
  if (!decoder_ || codec != codec_ || scale_ != codecs::kFullRate / rate) {
    codec_ = codec;
    decoder_ = codecs::make_decoder(codec, rate);
    scale_ = codecs::kFullRate / rate;
    decoded_ = 0;
    skips_ = 0;
    if (codec == codecs::AudioCodec::opus) skipped_.reserve(kLongestSkipped);
    pcm_.resize(samples(codecs::kLongestPacketMs * kMs + 3 * JitterBuffer::kFrame));
  }
  resampler_.reset();
  if (rate != mix_rate_) resampler_.emplace(rate, mix_rate_);
}

void AudioInput::push(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) {
  JitterBuffer::Content content{.codec = codec_};
  if (type.kind == rtp::AudioFormat::Incoming::Kind::voice) {
    content = {type.codec, codecs::packet_duration(type.codec, packet.payload),
               codecs::carries_fec(type.codec, packet.payload)};
    if (content.duration == 0) return;
  }
  if (!decoder_) use(content.codec);
  if (!buffer_.push(packet, type.clock_rate, content, arrival)) counters_.audio_discarded.add();
}

std::span<std::int16_t> AudioInput::append(int duration) {
  const auto room = std::span(pcm_).subspan(decoded_, samples(duration));
  decoded_ += room.size();
  return room;
}

void AudioInput::invent(std::span<std::int16_t> pcm) {
  if (skips_ > 0) {
    std::ranges::fill(pcm, 0);
    return;
  }
  if (noise_level_ == 0) {
    decoder_->conceal(pcm);
    concealed_ = true;
    return;
  }
  // White noise with its top taken off. The factor restores the power that this and the uniform draw lose.
  for (std::int16_t& sample : pcm) {
    noise_ = 0.5F * noise_ + 0.5F * (static_cast<float>(random_() % 2001) / 1000 - 1);
    sample = static_cast<std::int16_t>(noise_ * noise_level_ * 3);
  }
}

void AudioInput::decode(const JitterBuffer::Step& step, std::span<std::int16_t> pcm) {
  noise_level_ = 0;
  const bool background = !gate_.open() && step.kind == Kind::decode &&
                          step.payload.size() <= kLongestSkipped &&
                          codecs::is_background(codec_, step.payload);
  if (background && skips_ < kMostSkips) {
    ++skips_;
    skipped_.assign(step.payload.begin(), step.payload.end());
    std::ranges::fill(pcm, 0);
    return;
  }
  // A frame is coded against the one before, so the first of a word needs that one too.
  if (std::exchange(skips_, 0) > 0 && !background) {
    std::array<std::int16_t, codecs::kLongestPacketMs * kMs> unheard;
    decoder_->decode(skipped_, std::span(unheard).first(samples(codecs::packet_duration(codec_, skipped_))));
  }
  if (codec_ == codecs::AudioCodec::opus) counters_.opus_decoded.add();
  if (step.kind == Kind::decode) {
    decoder_->decode(step.payload, pcm);
  } else {
    decoder_->recover(step.payload, pcm);
  }
}

void AudioInput::play(const JitterBuffer::Step& step) {
  if (step.kind == Kind::conceal) {
    invent(append(step.duration));
  } else if (step.kind == Kind::comfort_noise) {
    const int level =
        std::max(step.payload.empty() ? 127 : step.payload[0] & 0x7F, kLoudestNoise);  // RFC 3389 §3.1.
    skips_ = 0;
    noise_level_ = 32768 * std::pow(10.0F, static_cast<float>(-level) / 20);
  } else {
    if (step.codec != codec_) use(step.codec);
    decode(step, append(step.duration));
  }
}

void AudioInput::fill(int duration) {
  while (decoded_duration() < duration) play(buffer_.next(duration - decoded_duration()));
}

/// The usual frame, one packet with nothing left over, goes straight into `spare`. Any other is made in
/// `pcm_`.
std::span<const std::int16_t> AudioInput::next_frame(int adjustment, std::span<std::int16_t> spare) {
  if (adjustment == 0 && decoded_ == 0) {
    const JitterBuffer::Step step = buffer_.next(JitterBuffer::kFrame);
    if (step.kind == Kind::decode && step.duration == JitterBuffer::kFrame && step.codec == codec_ &&
        !resampler_) {
      decode(step, spare);
      if (codec_ == codecs::AudioCodec::opus && skips_ == 0) source_ = step.payload;
      return spare;
    }
    play(step);
  }
  if (adjustment > 0 && decoded_ + samples(adjustment) <= pcm_.size()) invent(append(adjustment));
  fill(JitterBuffer::kFrame - std::min(adjustment, 0));
  if (adjustment < 0) cut(-adjustment);
  return std::span(pcm_).first(samples(JitterBuffer::kFrame));
}

/// Fades from the audio at hand into the audio `duration` later, so the cut has no edge.
void AudioInput::cut(int duration) {
  const std::size_t skip = samples(duration);
  const std::size_t length = samples(JitterBuffer::kFrame);
  cross_fade(std::span(pcm_).first(length), std::span(pcm_).subspan(skip, length));
  consume(skip);
}

void AudioInput::consume(std::size_t count) {
  decoded_ -= count;
  std::copy_n(pcm_.begin() + static_cast<std::ptrdiff_t>(count), decoded_, pcm_.begin());
}

void AudioInput::prefetch() const {
  buffer_.prefetch();
  tercet::prefetch(decoder_.get(), 320);  // All of a G.711 decoder. The others' own work dwarfs the wait.
}

bool AudioInput::pull(Time now, std::span<std::int16_t> frame, Gating gating) {
  source_ = {};
  if (!decoder_) return false;
  const int adjustment = buffer_.begin_frame(now, decoded_duration(), quiet_);
  if (buffer_.empty() && buffer_.starved() > (noise_level_ > 0 ? kLongestComfortNoise : kGiveUp)) {
    buffer_.next(JitterBuffer::kFrame);
    return false;
  }
  concealed_ = false;
  const std::span<const std::int16_t> ready = next_frame(adjustment, frame);
  if (concealed_) counters_.audio_concealed.add();

  const std::int32_t peak = peak_ = kernels::peak(ready);
  quiet_ = peak < kQuietPeak;
  loud_frames_ = peak < kSpeechPeak ? 0 : std::min(loud_frames_ + 1, kSpeechFrames);
  if (loud_frames_ == kSpeechFrames) last_spoke_ = now;
  if (skips_ == 0 || peak > 0 || gating == Gating::off) gate_.update(peak, gating);
  if (ready.data() == frame.data()) return gate_.open();
  if (gate_.open() && resampler_) resampler_->convert(ready, frame);
  if (gate_.open() && !resampler_) std::ranges::copy(ready, frame.begin());
  consume(ready.size());
  return gate_.open();
}

}  // namespace tercet::mixer
