// The tones of text telephones: 1400 Hz for 1 and 1800 Hz for 0, a start bit, five data bits and stop bits.
#pragma once

#include <array>
#include <complex>
#include <deque>
#include <span>

#include "codecs/audio.hpp"
#include "codecs/baudot.hpp"
#include "codecs/g711.hpp"

namespace tercet::codecs::tty {

/// A bit's length: 45.45 or 50 bit/s.
inline constexpr int kUsualBitMs = 22;
inline constexpr int kShortBitMs = 20;
/// Of the receiver.
inline constexpr int kRate = 8000;

/// A look at G.711 that costs next to nothing: whether the payload's end is mostly at those frequencies.
bool may_have_tones(Bytes g711);
/// A closer look at a payload that passed, which little speech does.
bool has_tones(Law law, Bytes g711);

class Modulator {
 public:
  Modulator(int bit_ms, int lead_ms, int hold_ms) : bit_ms_(bit_ms), lead_ms_(lead_ms), hold_ms_(hold_ms) {}

  /// Returns in how many milliseconds its stop bits will have been sent.
  int send(baudot::Code code);
  /// Drops the carrier, and whatever has not been sent.
  void stop();
  /// Fills `frame`, a whole number of milliseconds long.
  void render(std::span<std::int16_t> frame, int rate);

  [[nodiscard]] bool sounding() const { return !tones_.empty() || hold_left_ > 0; }
  /// The milliseconds of code still to go out.
  [[nodiscard]] int backlog() const { return static_cast<int>(tones_.size()); }

 private:
  int bit_ms_;
  int lead_ms_;
  int hold_ms_;
  std::deque<bool> tones_;  ///< One for each millisecond.
  int hold_left_ = 0;
  double phase_ = 0;
};

/// Finds the run of frames and idle line that best explains what it hears, and not one start bit after
/// another, so that noise or a lost packet costs one character and never the framing.
class Demodulator {
 public:
  struct Frame {
    baudot::Code code = 0;
    baudot::Code lost = 0;  ///< The bits of which nothing arrived, or that a loss leaves in doubt.
    float purity = 0;       ///< The share of its power that is in the right tones.
    float amplitude = 0;
    int age_ms = 0;  ///< From its end to when it came out.
  };

  explicit Demodulator(int bit_ms);

  /// Frames come out about 0.2 s after they end.
  void feed(std::span<const std::int16_t> pcm, std::vector<Frame>& frames);
  /// For sound that is known to be missing.
  void feed_gap(int milliseconds, std::vector<Frame>& frames);

  /// Milliseconds since one of the tones last stood out.
  [[nodiscard]] int since_carrier() const {
    return static_cast<int>(std::min<std::int64_t>(now_ - carrier_at_, 1 << 20));
  }

 private:
  /// Senders may be 5 % off in frequency, and a filter that is one bit long is much narrower than that.
  static constexpr std::size_t kTunings = 9;
  static constexpr std::size_t kHistory = 1024;
  static constexpr std::size_t kBlock = kRate / 1000;

  /// One millisecond, and the bit-long window that ends with it.
  struct Step {
    std::array<std::array<float, kTunings>, 2> strength;  ///< Of 0 and 1, as an amplitude.
    float power;
    int missing;  ///< Milliseconds of the window.
    std::uint8_t tuning;
    double score;  ///< Of the best explanation up to here.
    int back;      ///< How far before this the explanation's last piece began: 1 for idle line.
    float idle;    ///< What this millisecond scores as idle line.
    float frame;   ///< What a frame scores that ends here.
    float strongest;
    double rest;  ///< Of the best explanation from here on. Worked out only after losses.
  };

  Step& step(std::int64_t time) { return steps_[static_cast<std::size_t>(time) % kHistory]; }
  void take_block(bool missing);
  void extend_paths();
  void collect(std::vector<Frame>& frames);
  std::optional<Frame> judge(std::int64_t end);
  [[nodiscard]] std::array<int, 7> frame_lengths() const;
  [[nodiscard]] float overlap_cost(const Step& end, int length) const;
  baudot::Code code_at(std::int64_t end);
  bool much_missing_around(std::int64_t end);
  void score_backwards(std::int64_t from);
  bool fits_nearly_as_well(std::int64_t end, float amplitude);
  void doubt(std::int64_t end, Frame& frame);
  void look_for_lost_frame(std::vector<Frame>& frames);

  int bit_;
  std::array<float, kBlock> block_{};
  std::size_t filled_ = 0;
  std::array<std::array<std::complex<float>, 2>, kUsualBitMs>
      blocks_{};  ///< Each tone's part of the last ones.
  std::array<float, kUsualBitMs> powers_{};
  std::array<bool, kUsualBitMs> gaps_{};
  std::array<std::array<std::complex<double>, kTunings>, 2> windows_{};
  std::array<std::array<std::array<std::complex<double>, 2>, kTunings>, 2>
      turns_{};  ///< In a millisecond; in a bit.
  std::array<float, kTunings> fit_{};
  std::vector<Step> steps_;
  std::int64_t now_ = kHistory;
  std::int64_t decided_ = kHistory;
  std::int64_t carrier_at_ = -(1 << 20);
  std::int64_t last_frame_ = -(1 << 20);
};

}  // namespace tercet::codecs::tty
