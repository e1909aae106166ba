// One party's audio in both directions, on top of its RTP session.
#pragma once

#include "mixer/audio/input.hpp"
#include "mixer/audio/output.hpp"
#include "mixer/audio/tap.hpp"

namespace tercet::mixer {

class AudioPort final : private rtp::SessionHandler {
 public:
  AudioPort(rtp::Session& session, Counters& counters);
  AudioPort(const AudioPort&) = delete;
  AudioPort& operator=(const AudioPort&) = delete;

  void configure(const rtp::AudioFormat& format, int mix_rate);
  [[nodiscard]] const rtp::AudioFormat& format() const { return format_; }

  /// With `make`, the tap gets packets only from one that may have a TTY's tones on, and is made for the
  /// first.
  void set_tap(AudioTap* tap, std::function<AudioTap&()> make);

  rtp::Session& session() { return session_; }
  AudioInput& input() { return input_; }
  AudioOutput& output() { return output_; }
  /// Updates of the party's key presses. The owner clears them each tick.
  std::vector<KeyPress>& keys() { return keys_; }
  [[nodiscard]] Time last_packet() const { return last_packet_; }
  /// Fetches what the port points to; see rtp/prefetch.hpp.
  void prefetch() const;

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override;
  [[nodiscard]] bool satisfied() const override { return input_.has_next_frame(); }
  void on_report(const rtp::ReportBlock& block) override { output_.on_report(block); }

  rtp::Session& session_;
  rtp::AudioFormat format_;
  Time last_packet_;
  bool screens_ = false;
  bool feeds_tap_ = false;
  std::vector<KeyPress> keys_;
  AudioOutput output_;
  AudioInput input_;
  DtmfReader dtmf_;
  AudioTap* tap_ = nullptr;
  std::function<AudioTap&()> make_tap_;
};

}  // namespace tercet::mixer
