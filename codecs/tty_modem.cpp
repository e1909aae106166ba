#include "codecs/tty_modem.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numbers>
#include <numeric>
#include <utility>

namespace tercet::codecs::tty {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr std::array kHertz{1800.0, 1400.0};
constexpr int kDataBits = 5;
constexpr int kStopBits = 2;         // What we send. One and a half is what we expect.
constexpr double kAmplitude = 7200;  // -10 dBm0.

constexpr double kTuningStep = 0.0125;
constexpr int kLookAhead = 200;
/// What a frame must gain over idle line, in bits of its strongest.
constexpr float kFrameCost = 0.3F;
/// After losses, a frame is in doubt if another within so many bits of it scores within this share of a bit.
constexpr int kRivalBits = 4;
constexpr float kLeastMargin = 0.25F;
constexpr float kFaintest = 40;  // -55 dBm0.
constexpr float kCarrierPurity = 0.45F;

/// Each tone over one millisecond. Both have a whole number of cycles in five.
const auto kWaves = [] {
  std::array<std::array<std::complex<float>, 40>, 2> waves{};
  for (std::size_t tone = 0; tone < waves.size(); ++tone) {
    for (std::size_t i = 0; i < waves[tone].size(); ++i)
      waves[tone][i] = std::polar(1.0, -kTurn * kHertz[tone] * static_cast<double>(i) / kRate);
  }
  return waves;
}();

}  // namespace

/// At either frequency a sample's sign mostly differs from those two and three later: in 80 % of pairs,
/// against 50 % in noise and fewer in speech. Both laws keep the sign in the top bit.
bool may_have_tones(Bytes g711) {
  constexpr std::size_t kWords = 9;
  constexpr std::uint64_t kEachByte = 0x0101010101010101;
  if (g711.size() < 8 * kWords + 3) return false;
  const auto signs = [start = g711.data() + g711.size() - 8 * kWords - 3](std::size_t offset) {
    std::uint64_t word = 0;
    std::memcpy(&word, start + offset, sizeof word);
    return word >> 7 & kEachByte;
  };
  std::uint64_t counts = 0;
  for (std::size_t at = 0; at < 8 * kWords; at += 8)
    counts += (signs(at) ^ signs(at + 2)) + (signs(at) ^ signs(at + 3));
  return counts * kEachByte >> 56 >= 16 * kWords * 68 / 100;
}

bool has_tones(Law law, Bytes g711) {
  constexpr float kLeastShare = 0.6F;  // A sender who is 5 % off still has this much.
  constexpr std::size_t kLength = 40;
  float in_tones = 0;
  float all = 0;
  for (Bytes rest = g711.last(std::min(g711.size(), 3 * kLength)); rest.size() >= kLength;
       rest = rest.first(rest.size() - kLength)) {
    std::array<std::int16_t, kLength> pcm{};
    g711_decode(law, rest.last(kLength), pcm);
    for (const auto& wave : kWaves) {
      std::complex<float> sum;
      for (std::size_t i = 0; i < kLength; ++i) sum += static_cast<float>(pcm[i]) * wave[i];
      in_tones += 2 * std::norm(sum) / kLength;
    }
    for (const float sample : pcm) all += sample * sample;
  }
  return in_tones > kLeastShare * all && all > kLength * kFaintest * kFaintest / 2;
}

int Modulator::send(baudot::Code code) {
  const auto add = [&](bool tone, int length) {
    tones_.insert(tones_.end(), static_cast<std::size_t>(length), tone);
  };
  if (!sounding()) {
    phase_ = 0;
    add(true, lead_ms_);
  }
  add(false, bit_ms_);
  for (int bit = 0; bit < kDataBits; ++bit) add((code >> bit & 1) != 0, bit_ms_);
  add(true, kStopBits * bit_ms_);
  hold_left_ = hold_ms_;
  return backlog();
}

void Modulator::stop() {
  tones_.clear();
  hold_left_ = 0;
}

void Modulator::render(std::span<std::int16_t> frame, int rate) {
  std::ranges::fill(frame, 0);
  for (const auto size = static_cast<std::size_t>(rate / 1000); !frame.empty() && sounding();
       frame = frame.subspan(size)) {
    const double step = kTurn * kHertz[tones_.empty() || tones_.front() ? 1 : 0] / rate;
    if (tones_.empty()) {
      --hold_left_;
    } else {
      tones_.pop_front();
    }
    for (std::int16_t& sample : frame.first(size))
      sample = static_cast<std::int16_t>(kAmplitude * std::sin(phase_ += step));
    phase_ = std::fmod(phase_, kTurn);
  }
}

Demodulator::Demodulator(int bit_ms) : bit_(bit_ms), steps_(kHistory) {
  for (std::size_t tone = 0; tone < 2; ++tone) {
    for (std::size_t tuning = 0; tuning < kTunings; ++tuning) {
      const double angle =
          kTurn * kHertz[tone] / 1000 * kTuningStep * (static_cast<double>(tuning) - (kTunings - 1) / 2.0);
      turns_[tone][tuning] = {std::polar(1.0, angle), std::polar(1.0, angle * bit_)};
    }
  }
}

void Demodulator::take_block(bool missing) {
  Step& now = step(++now_);
  const auto slot = static_cast<std::size_t>(now_ % bit_);
  powers_[slot] = std::inner_product(block_.begin(), block_.end(), block_.begin(), 0.0F);
  gaps_[slot] = missing;
  const auto samples = static_cast<float>(kBlock) * static_cast<float>(bit_);
  now.power = std::accumulate(powers_.begin(), powers_.end(), 0.0F) / samples;
  now.missing = static_cast<int>(std::ranges::count(gaps_, true));

  for (std::size_t tone = 0; tone < 2; ++tone) {
    std::complex<float> part;
    for (std::size_t i = 0; i < kBlock; ++i)
      part += block_[i] * kWaves[tone][static_cast<std::size_t>(now_ % 5) * kBlock + i];
    const std::complex<double> leaving = std::exchange(blocks_[slot][tone], part);
    for (std::size_t tuning = 0; tuning < kTunings; ++tuning) {
      // Written out, since the library's product checks for infinities.
      const auto times = [](std::complex<double> a, std::complex<double> b) {
        return std::complex(a.real() * b.real() - a.imag() * b.imag(),
                            a.real() * b.imag() + a.imag() * b.real());
      };
      std::complex<double>& window = windows_[tone][tuning];
      window = times(window, turns_[tone][tuning][0]) + std::complex<double>(part) -
               times(leaving, turns_[tone][tuning][1]);
      now.strength[tone][tuning] =
          2 * std::sqrt(static_cast<float>(window.real() * window.real() + window.imag() * window.imag())) /
          samples;
    }
  }
  float strongest = 0;
  for (std::size_t tuning = 0; tuning < kTunings; ++tuning) {
    const float strength = std::max(now.strength[0][tuning], now.strength[1][tuning]);
    fit_[tuning] += (strength + 1e-3F - fit_[tuning]) / 300;
    strongest = std::max(strongest, strength);
  }
  now.tuning = static_cast<std::uint8_t>(std::ranges::max_element(fit_) - fit_.begin());
  if (strongest > kFaintest && strongest * strongest / 2 > kCarrierPurity * now.power) carrier_at_ = now_;
  extend_paths();
}

/// Each millisecond scores the strength of the tone that an explanation puts there. Idle line is scored by
/// the window around it, so the newest step that can be settled lies half a bit back.
void Demodulator::extend_paths() {
  const int half = bit_ / 2;
  const std::int64_t end = now_ - half;
  const std::size_t tuning = step(end).tuning;
  const auto at = [&](std::size_t tone, int back) { return step(end - back).strength[tone][tuning]; };
  Step& settled = step(end);
  settled.idle = at(1, -half) / static_cast<float>(bit_);
  settled.score = step(end - 1).score + settled.idle;
  settled.back = 1;

  // A frame, counted to the end of its first stop bit, and then half a bit more for those that have it.
  float frame = at(0, half + 6 * bit_) + at(1, half);
  float strongest = at(1, half);
  for (int bit = 1; bit <= kDataBits; ++bit) {
    const float strength = std::max(at(0, half + bit * bit_), at(1, half + bit * bit_));
    frame += strength;
    strongest = std::max(strongest, strength);
  }
  frame += at(1, 0) / 2 - kFrameCost * strongest;
  // Silence before a carrier would otherwise do for a start bit, and so would a stop bit if that makes room
  // for the frame that is still arriving.
  const int start = half + 6 * bit_;
  const float expected =
      strongest * (1 - static_cast<float>(step(end - start).missing) / static_cast<float>(bit_));
  frame -=
      8 * std::max(0.3F * expected - at(0, start), 0.0F) + 2 * std::max(at(1, start) - at(0, start), 0.0F);
  settled.frame = frame;
  settled.strongest = strongest;
  for (const int length : frame_lengths()) {
    const double score = step(end - length).score + frame - overlap_cost(settled, length);
    if (score <= settled.score) continue;
    settled.score = score;
    settled.back = length;
  }
}

/// A frame may overlap the last, if the sender is fast or has only one stop bit.
std::array<int, 7> Demodulator::frame_lengths() const {
  const int whole = 7 * bit_ + bit_ / 2;
  return {whole, whole - 1, whole - 2, whole - 3, whole - 5, 7 * bit_ + 2, 7 * bit_};
}

float Demodulator::overlap_cost(const Step& end, int length) const {
  return static_cast<float>(frame_lengths()[0] - length) * end.strongest / static_cast<float>(bit_);
}

baudot::Code Demodulator::code_at(std::int64_t end) {
  baudot::Code code = 0;
  for (int bit = 0; bit < kDataBits; ++bit) {
    const auto& strength = step(end - bit_ / 2 - std::int64_t{kDataBits - bit} * bit_).strength;
    if (strength[1][step(end).tuning] > strength[0][step(end).tuning]) code |= 1 << bit;
  }
  return code;
}

/// One packet is shorter than a bit, so it takes two to leave the framing in doubt.
bool Demodulator::much_missing_around(std::int64_t end) {
  int missing = 0;
  for (int bit = -kRivalBits; bit < 8 + kRivalBits; ++bit)
    missing += step(end - std::int64_t{bit} * bit_).missing;
  return missing > bit_;
}

void Demodulator::score_backwards(std::int64_t from) {
  const std::int64_t last = now_ - bit_ / 2;
  step(last).rest = 0;
  for (std::int64_t at = last - 1; at >= from; --at) {
    double best = step(at + 1).idle + step(at + 1).rest;
    for (const int length : frame_lengths()) {
      const Step& end = step(at + length);
      if (at + length <= last) best = std::max(best, end.frame - overlap_cost(end, length) + end.rest);
    }
    step(at).rest = best;
  }
}

/// Whether some explanation with a frame that ends there is about as good as the best of all.
bool Demodulator::fits_nearly_as_well(std::int64_t end, float amplitude) {
  const Step& own = step(end);
  const double needed = step(now_ - bit_ / 2).score - kLeastMargin * amplitude;
  return std::ranges::any_of(frame_lengths(), [&](int length) {
    return step(end - length).score + own.frame - overlap_cost(own, length) + own.rest > needed;
  });
}

void Demodulator::doubt(std::int64_t end, Frame& frame) {
  if (frame.lost != 0 || !much_missing_around(end)) return;
  const int reach = kRivalBits * bit_;
  score_backwards(end - reach);
  for (std::int64_t rival = end - reach; rival <= end + reach; ++rival) {
    if (fits_nearly_as_well(rival, frame.amplitude)) frame.lost |= code_at(rival) ^ frame.code;
  }
}

/// Losses that take all of a character's zeros leave what looks like idle line.
void Demodulator::look_for_lost_frame(std::vector<Frame>& frames) {
  const std::int64_t latest = now_ - kLookAhead - std::int64_t{kRivalBits} * bit_;
  if (latest - 20 < decided_ + 6 * bit_ || carrier_at_ < latest || !much_missing_around(latest)) return;
  score_backwards(latest - 20);
  for (std::int64_t end = latest - 19; end <= latest; ++end) {
    int gone = 0;
    for (int bit = 1; bit <= kDataBits + 1; ++bit)
      gone += step(end - bit_ / 2 - std::int64_t{bit} * bit_).missing;
    const Step& stop = step(end - bit_ / 2);
    const float amplitude = step(end).strongest;
    const bool in_carrier = amplitude > kFaintest && amplitude * amplitude / 2 > kCarrierPurity * stop.power;
    if (gone <= bit_ || !in_carrier || !fits_nearly_as_well(end, 2 * amplitude)) continue;
    frames.push_back(
        {.lost = 31, .purity = 1, .amplitude = amplitude, .age_ms = static_cast<int>(now_ - end)});
    decided_ = end - std::int64_t{kRivalBits} * bit_ + 20;
    return;
  }
}

std::optional<Demodulator::Frame> Demodulator::judge(std::int64_t end) {
  constexpr int kBits = kDataBits + 2;
  const std::size_t tuning = step(end).tuning;
  Frame frame{.age_ms = static_cast<int>(now_ - end)};
  float tone_power = 0;
  float wrong_power = 0;
  float all_power = 0;
  std::array<float, kBits> strengths{};
  strengths.fill(std::numeric_limits<float>::max());
  std::size_t heard = 0;
  int missing = 0;
  for (int bit = 0; bit < kBits; ++bit) {
    const Step& window = step(end - bit_ / 2 - std::int64_t{kBits - 1 - bit} * bit_);
    const float zero = window.strength[0][tuning];
    const float one = window.strength[1][tuning];
    const bool is_data = bit > 0 && bit <= kDataBits;
    const bool value = is_data ? one > zero : bit > 0;
    if (is_data && value) frame.code |= 1 << (bit - 1);
    if (is_data && window.missing == bit_) frame.lost |= 1 << (bit - 1);
    missing += window.missing;
    if (window.missing > bit_ / 2) continue;
    const float share = 1 - static_cast<float>(window.missing) / static_cast<float>(bit_);
    strengths[heard++] = (value ? one : zero) / share;
    tone_power += std::pow(strengths[heard - 1], 2.0F) / 2;
    wrong_power += std::pow((value ? zero : one) / share, 2.0F) / 2;
    all_power += window.power / share;
  }
  // Two packets that are lost from the idle line pass for a start bit and the first bit of data.
  const auto missing_in = [&](int bit) {
    return step(end - bit_ / 2 - std::int64_t{kBits - 1 - bit} * bit_).missing;
  };
  if (missing_in(0) > bit_ / 2 && missing_in(0) + missing_in(1) > bit_ && frame.lost == 0) frame.lost = 3;
  if (heard < 3 || all_power <= 0) return std::nullopt;
  std::ranges::sort(strengths);
  frame.purity = tone_power / all_power;
  frame.amplitude = strengths[heard / 2];
  const float evenness = strengths[0] / std::max(strengths[heard - 1], 1.0F);
  const float contrast = wrong_power / std::max(tone_power, 1.0F);
  const bool follows = end - last_frame_ < 30 * bit_;
  // Speech has these tones too, but never at one strength, each alone in its turn.
  const bool plain = frame.purity > 0.6F && strengths[1] > 0.5F * strengths[heard - 1] && contrast < 0.1F;
  const bool in_noise = follows ? frame.purity > 0.045F && evenness > 0.15F && contrast < 0.35F
                                : frame.purity > 0.08F && evenness > 0.45F && contrast < 0.12F;
  if (frame.amplitude < kFaintest || !(plain || in_noise || (follows && missing > 0 && frame.purity > 0.3F)))
    return std::nullopt;
  last_frame_ = end;
  return frame;
}

void Demodulator::collect(std::vector<Frame>& frames) {
  std::vector<std::int64_t> ends;
  for (std::int64_t at = now_ - bit_ / 2; at > std::max(decided_ + 6 * bit_, now_ - kLookAhead - 100);
       at -= std::max(step(at).back, 1)) {
    if (step(at).back > 1 && at <= now_ - kLookAhead) ends.insert(ends.begin(), at);
  }
  for (const std::int64_t end : ends) {
    if (std::optional<Frame> frame = judge(end)) {
      doubt(end, *frame);
      frames.push_back(*frame);
      decided_ = end;
    }
  }
  look_for_lost_frame(frames);
}

void Demodulator::feed(std::span<const std::int16_t> pcm, std::vector<Frame>& frames) {
  for (const std::int16_t sample : pcm) {
    block_[filled_++] = sample;
    if (filled_ < kBlock) continue;
    filled_ = 0;
    take_block(false);
    if (now_ % 20 == 0) collect(frames);
  }
}

void Demodulator::feed_gap(int milliseconds, std::vector<Frame>& frames) {
  block_ = {};
  for (int i = 0; i < milliseconds; ++i) {
    take_block(true);
    if (now_ % 20 == 0) collect(frames);
  }
}

}  // namespace tercet::codecs::tty
