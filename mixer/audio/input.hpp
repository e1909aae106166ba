// Turns one party's packets into a steady run of frames at the mix rate.
#pragma once

#include <random>

#include "codecs/resampler.hpp"
#include "mixer/audio/frame.hpp"
#include "mixer/audio/gate.hpp"
#include "mixer/routing/counters.hpp"
#include "rtp/jitter_buffer.hpp"

namespace tercet::mixer {

class AudioInput {
 public:
  explicit AudioInput(Counters& counters) : counters_(counters) {}

  void set_rate(int mix_rate);
  void push(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival);

  /// Fills a frame for the tick at `now`. False, with nothing of use in the frame, if the party is not
  /// sending or the gate is shut.
  bool pull(Time now, std::span<std::int16_t> frame, Gating gating = Gating::off);

  /// The Opus packet that was the last frame, if one alone was. Valid until the next push().
  [[nodiscard]] Bytes source() const { return source_; }

  [[nodiscard]] bool has_next_frame() const {
    return buffer_.holds(rtp::JitterBuffer::kFrame - decoded_duration());
  }
  void prefetch() const;

  /// The greatest magnitude in the last frame.
  [[nodiscard]] std::int32_t peak() const { return peak_; }
  [[nodiscard]] Time last_spoke() const { return last_spoke_; }
  rtp::JitterBuffer& buffer() { return buffer_; }

 private:
  void use(codecs::AudioCodec codec);
  [[nodiscard]] std::size_t samples(int duration) const {
    return static_cast<std::size_t>(duration / scale_);
  }
  [[nodiscard]] int decoded_duration() const { return static_cast<int>(decoded_) * scale_; }
  std::span<std::int16_t> append(int duration);
  void fill(int duration);
  void play(const rtp::JitterBuffer::Step& step);
  void decode(const rtp::JitterBuffer::Step& step, std::span<std::int16_t> pcm);
  std::span<const std::int16_t> next_frame(int adjustment, std::span<std::int16_t> spare);
  void invent(std::span<std::int16_t> pcm);
  void cut(int duration);
  void consume(std::size_t count);

  Counters& counters_;
  std::unique_ptr<codecs::AudioDecoder> decoder_;
  std::optional<codecs::Resampler> resampler_;
  codecs::AudioCodec codec_ = codecs::AudioCodec::pcmu;
  int mix_rate_ = 8000;
  int scale_ = 6;  ///< Full-rate samples to one of the decoder's.
  std::vector<std::int16_t> pcm_;
  std::size_t decoded_ = 0;
  Bytes source_;
  Gate gate_;
  int skips_ = 0;                      ///< Packets in a row that were not decoded.
  std::vector<std::uint8_t> skipped_;  ///< The last of them.
  std::int32_t peak_ = 0;
  int loud_frames_ = 0;
  Time last_spoke_;
  bool quiet_ = true;
  bool concealed_ = false;
  float noise_level_ = 0;  ///< Above 0 while the sender has asked for comfort noise.
  float noise_ = 0;
  std::minstd_rand random_;
  rtp::JitterBuffer buffer_;
};

}  // namespace tercet::mixer
