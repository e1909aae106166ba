// Turns frames at the mix rate into one party's packets, on one unbroken timeline.
#pragma once

#include "codecs/resampler.hpp"
#include "mixer/audio/dtmf.hpp"
#include "rtp/session.hpp"

namespace tercet::mixer {

class AudioOutput {
 public:
  explicit AudioOutput(rtp::Session& session) : session_(session), timestamp_(session.first_timestamp()) {}

  void configure(const rtp::AudioFormat& format, int mix_rate);
  void press(const KeyPress& key) { dtmf_.update(key); }
  void on_report(const rtp::ReportBlock& block);
  void prefetch() const { tercet::prefetch(encoder_.get(), 1); }

  /// Sends the frame of the tick at `now`. Ticks without a call, as on hold, still count on the timeline.
  void push(std::span<std::int16_t> frame, Time now);

 private:
  void send_event(const DtmfPlayer::Frame& key, Time now);
  std::span<const std::int16_t> send_packets(std::span<const std::int16_t> pcm, Time now);

  rtp::Session& session_;
  std::unique_ptr<codecs::AudioEncoder> encoder_;
  std::optional<codecs::Resampler> resampler_;
  int mix_rate_ = 0;
  int rate_ = 0;
  int clock_rate_ = 0;
  std::size_t packet_samples_ = 0;
  std::vector<std::int16_t> pending_;
  std::uint32_t timestamp_;  ///< At the end of the last frame.
  std::optional<Time> last_tick_;
  bool marker_ = true;
  rtp::AudioFormat format_;
  DtmfPlayer dtmf_;
  std::uint32_t event_timestamp_ = 0;
  int loss_percent_ = 0;
};

}  // namespace tercet::mixer
