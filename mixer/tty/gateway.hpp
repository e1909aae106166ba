// Makes a party of a TTY: its line on the audio side, its dialogue on the text side.
#pragma once

#include "mixer/audio/frame.hpp"
#include "mixer/audio/tap.hpp"
#include "mixer/routing/counters.hpp"
#include "mixer/routing/notice.hpp"
#include "mixer/text/gateway.hpp"
#include "mixer/tty/dialogue.hpp"
#include "mixer/tty/line.hpp"

namespace tercet::mixer {

/// Until activate() it only listens, and keeps what it hears.
class TtyGateway final : public AudioTap, public TextGateway {
 public:
  TtyGateway(const TtySettings& settings, Counters& counters, Dialogue::Readers readers)
      : counters_(counters), line_(settings), dialogue_(settings, std::move(readers)) {}

  void activate() { active_ = true; }
  [[nodiscard]] bool active() const { return active_; }
  /// It has nothing to do and nothing to remember.
  [[nodiscard]] bool idle() const { return !active_ && listening_until_ == Time() && heard_before_ == 0; }
  Dialogue& dialogue() { return dialogue_; }
  /// While nobody can read its text, its tones are all that it has.
  void pass_tones(bool pass) { passes_tones_ = pass; }

  /// Call it every tick, outside the mixers' own work.
  void tick(Time now);
  [[nodiscard]] TtyState state() const {
    return {detected_, dialogue_.signed_off(), dialogue_.has_unsent(), dialogue_.has_unsent() || sounding_};
  }

  bool on_packet(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) override;
  bool filter(std::span<std::int16_t> frame, bool has_sound, Time now) override;
  bool speak(std::span<std::int16_t> frame, int rate, Time now) override;

  void write(const Author* author, std::string_view text, Time now) override;
  void know_names(const std::vector<std::string_view>& names) override {
    dialogue_.outbox().know_names(names);
  }
  void finish(const Author& author, Time now) override;
  std::string close(Time now) override;

 private:
  void look_for_tty(Time now);

  Counters& counters_;
  TtyLine line_;
  Dialogue dialogue_;
  bool active_ = false;
  bool detected_ = false;
  bool passes_tones_ = false;
  bool sounding_ = false;
  bool marked_ = false;  ///< The last that was heard is a loss.
  Time listening_until_;
  std::size_t heard_before_ = 0;
  Time last_heard_;
  std::vector<std::int16_t> delayed_;  ///< A frame of voice, so that it can be dropped if tones begin in it.
  bool delayed_has_sound_ = false;
};

}  // namespace tercet::mixer
