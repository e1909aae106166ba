// Turns frames at the mix rate into one party's packets, on one unbroken timeline.
#pragma once

#include "codecs/resampler.hpp"
#include "mixer/audio/dtmf.hpp"
#include "mixer/audio/frame.hpp"
#include "mixer/audio/shared_encoder.hpp"
#include "rtp/session.hpp"

namespace tercet::mixer {

class AudioOutput {
 public:
  AudioOutput(rtp::Session& session, Counters& counters)
      : session_(session), counters_(counters), timestamp_(session.first_timestamp()) {}

  void configure(const rtp::AudioFormat& format, int mix_rate);
  void press(const KeyPress& key) { dtmf_.update(key); }
  void on_report(const rtp::ReportBlock& block);
  void prefetch() const { tercet::prefetch(encoder_.get(), 1); }

  /// Null unless the codec is Opus.
  [[nodiscard]] SharedEncoder* opus() const { return opus_; }
  /// Whether the next frame will be encoded just as it is given, in a packet of its own.
  [[nodiscard]] bool plain() const {
    return packet_samples_ == frame_samples(rate_) && pending_.empty() && (dtmf_.idle() || format_.dtmf_type);
  }

  /// Sends the frame of the tick at `now`. Ticks without a call, as on hold, still count on the timeline.
  void push(std::span<const std::int16_t> frame, Time now);
  /// Sends one packet of silence that ends with that tick.
  void keep_alive(Time now);

  /// Packets of 10, 30 or 50 ms leave half a tick late by turns, so that they are evenly spaced.
  [[nodiscard]] bool staggers() const { return staggers_; }
  void send_late();

 private:
  void send_event(const DtmfPlayer::Frame& key, Time now);
  std::span<const std::int16_t> send_packets(std::span<const std::int16_t> pcm, Time now);

  rtp::Session& session_;
  Counters& counters_;
  std::unique_ptr<codecs::AudioEncoder> encoder_;
  SharedEncoder* opus_ = nullptr;  ///< `encoder_`, if it is one.
  std::optional<codecs::Resampler> resampler_;
  int mix_rate_ = 0;
  int rate_ = 0;
  int clock_rate_ = 0;
  std::size_t packet_samples_ = 0;
  std::vector<std::int16_t> pending_;
  std::uint32_t timestamp_;  ///< At the end of the last frame.
  std::optional<Time> last_tick_;
  bool marker_ = true;
  bool staggers_ = false;
  Time late_due_ = kNever;
  rtp::AudioFormat format_;
  rtp::Packet late_;
  std::vector<std::uint8_t> late_payload_;
  DtmfPlayer dtmf_;
  std::uint32_t event_timestamp_ = 0;
  int loss_percent_ = 0;  ///< From reports.
};

}  // namespace tercet::mixer
