// The modem on one leg: characters from its packets, tones into its frames, and our own echo kept out.
#pragma once

#include "mixer/tty/packet_order.hpp"
#include "mixer/tty/settings.hpp"

namespace tercet::mixer {

class TtyLine {
 public:
  struct Heard {
    std::optional<char> character;  ///< Nothing for a shift code, or for a loss.
    bool lost = false;
    bool unmistakable = false;  ///< No voice or tune makes such a frame.
    std::size_t collided = 0;   ///< How many of our last characters it met on the line.
  };

  explicit TtyLine(const TtySettings& settings);
  TtyLine(const TtyLine&) = delete;
  TtyLine& operator=(const TtyLine&) = delete;

  PacketOrder& packets() { return packets_; }
  /// The owner takes them out.
  std::vector<Heard>& heard() { return heard_; }
  /// When a carrier was last there that cannot be our echo.
  [[nodiscard]] Time their_carrier() const { return their_carrier_; }
  /// Whether the leg's sound at that time may have tones in it, theirs or ours.
  [[nodiscard]] bool has_tones(Time now) const { return now < tones_until_; }

  /// Whether a further character must be given now, for the tones to go on without a gap.
  [[nodiscard]] bool wants_character() const { return modulator_.backlog() < 20; }
  void send(char character, Time now);
  /// False, with nothing in `frame`, if the carrier is off.
  bool render(std::span<std::int16_t> frame, int rate, Time now);

 private:
  using Frame = codecs::tty::Demodulator::Frame;

  struct Sent {
    codecs::baudot::Code code;
    Time end;
    bool first;  ///< Of its carrier.
    bool is_character;
  };

  struct ShortLoss {
    int length_ms;
    int since_ms;  ///< From its start.
  };

  void mark_loss();
  void mark_short_loss();
  void take_sound(std::span<const std::int16_t> pcm, Time arrival);
  void take_loss(int milliseconds, Time arrival);
  void take_frames(Time now);
  [[nodiscard]] bool may_echo(Time time) const;
  bool is_echo(const Frame& frame, Time end);
  std::size_t yield(Time their_end);

  const TtySettings& settings_;
  PacketOrder packets_;
  codecs::tty::Demodulator demodulator_;
  codecs::baudot::Decoder decoder_;
  std::vector<Frame> frames_;
  std::vector<Heard> heard_;
  std::optional<int> since_loss_ms_;  ///< Of one that may have taken whole characters.
  int loss_ms_ = 0;
  std::optional<ShortLoss> short_loss_;
  int carrier_ms_ = 0;
  Time their_frame_;
  float their_amplitude_ = 0;
  Time their_carrier_;
  Time tones_until_;

  codecs::tty::Modulator modulator_;
  codecs::baudot::Encoder encoder_;
  std::deque<Sent> sent_;
  Time last_sounded_;
  std::optional<Duration> echo_delay_;
  bool echo_came_ = false;    ///< The last frame was one.
  float echo_amplitude_ = 0;  ///< 0 until a second code has come back as the first did.
};

}  // namespace tercet::mixer
