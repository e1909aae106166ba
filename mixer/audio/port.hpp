// One party's audio in both directions, on top of its RTP session.
#pragma once

#include "mixer/audio/input.hpp"
#include "mixer/audio/output.hpp"
#include "mixer/audio/tap.hpp"
#include "rtp/g722_clock.hpp"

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
  /// A key that came by signalling.
  void press(std::uint8_t code, Duration length, Time now);
  [[nodiscard]] Time last_packet() const { return last_packet_; }
  /// Fetches what the port points to; see rtp/prefetch.hpp.
  void prefetch() const;

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override;
  void on_restart() override { dtmf_.restart(); }
  [[nodiscard]] bool satisfied() const override { return input_.has_next_frame(); }
  void on_report(const rtp::ReportBlock& block) override { output_.on_report(block); }
  void take_sound(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival);
  void note_key(const std::optional<KeyPress>& key);

  rtp::Session& session_;
  rtp::AudioFormat format_;
  Time last_packet_;
  bool has_g722_ = false;  ///< It was the last codec heard.
  bool screens_ = false;
  bool feeds_tap_ = false;
  std::vector<KeyPress> keys_;
  AudioOutput output_;
  AudioInput input_;
  DtmfReader dtmf_;
  rtp::G722Clock g722_clock_;
  AudioTap* tap_ = nullptr;
  std::function<AudioTap&()> make_tap_;
};

}  // namespace tercet::mixer
