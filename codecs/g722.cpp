#include "codecs/g722.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace tercet::codecs::g722 {
namespace {

// The Recommendation's tables, for samples of 15 bits.
constexpr std::array<std::int16_t, kTaps> kFilter{3,    -11,  -11,  53,   12,   -156, 32,   362,
                                                  -210, -805, 951,  3876, 3876, 951,  -805, -210,
                                                  362,  32,   -156, 12,   53,   -11,  -11,  3};
constexpr std::array kLowThresholds{35,   72,   110,  150,  190,  233,  276,  323,  370,  422,
                                    473,  530,  587,  650,  714,  786,  858,  940,  1023, 1121,
                                    1219, 1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919};
constexpr int kHighThreshold = 564;
constexpr std::array kFineLevels{136,  432,   728,   1040,  1360,  1688,  2032,  2400,  2776,  3168,
                                 3576, 4008,  4464,  4944,  5456,  6000,  6576,  7192,  7856,  8576,
                                 9360, 10232, 11192, 12280, 13512, 14984, 16704, 19008, 21904, 24808};
constexpr std::array kCoarseLevels{0,     -20456, -12896, -8968, -6288, -4240, -2584, -1200,
                                   20456, 12896,  8968,   6288,  4240,  2584,  1200,  0};
constexpr std::array kLowStepChanges{-60,  3042, 1198, 538, 334, 172, 58,  -30,
                                     3042, 1198, 538,  334, 172, 58,  -30, -60};
constexpr std::array kHighLevels{-7408, -1616, 7408, 1616};
constexpr std::array kHighStepChanges{798, -214, 798, -214};
constexpr std::array kPowersOfTwo{2048, 2093, 2139, 2186, 2233, 2282, 2332, 2383, 2435, 2489, 2543,
                                  2599, 2656, 2714, 2774, 2834, 2896, 2960, 3025, 3091, 3158, 3228,
                                  3298, 3371, 3444, 3520, 3597, 3676, 3756, 3838, 3922, 4008};

constexpr std::size_t low_code(std::size_t interval, bool negative) {
  return !negative ? 61 - interval : interval < 2 ? 63 - interval : 33 - interval;
}

constexpr auto kLevelByCode = [] {
  std::array<int, 64> levels{};
  levels.fill(-kFineLevels[0]);  // The four codes that no encoder sends.
  for (std::size_t interval = 0; interval < kFineLevels.size(); ++interval) {
    levels[low_code(interval, false)] = kFineLevels[interval];
    levels[low_code(interval, true)] = -kFineLevels[interval];
  }
  return levels;
}();

/// The filter with every other tap left out, so that each sum is one plain dot product.
constexpr auto kPhases = [] {
  std::array<std::array<std::int16_t, kTaps>, 2> phases{};
  for (std::size_t tap = 0; tap < kTaps; ++tap) phases[tap % 2][tap] = kFilter[tap];
  return phases;
}();

int weigh(const std::int16_t* samples, std::size_t phase) {
  int sum = 0;
  for (std::size_t tap = 0; tap < kTaps; ++tap) sum += samples[tap] * kPhases[phase][tap];
  return sum;
}

int to_16_bits(int value) { return std::clamp(value, -32768, 32767); }
std::int16_t to_15_bits(int value) { return static_cast<std::int16_t>(std::clamp(value, -16384, 16383)); }
int magnitude(int error) { return error < 0 ? -1 - error : error; }

void follow_low(Band& band, std::size_t code) {
  band.adapt(band.step() * kCoarseLevels[code >> 2] >> 15, kLowStepChanges[code >> 2]);
}
int high_error(const Band& band, std::size_t code) { return band.step() * kHighLevels[code] >> 15; }

}  // namespace

void Band::adapt(int error, int step_change) {
  const bool negative = from_zeros_ + error < 0;
  const int like_last = negative == was_negative_[0] ? 1 : -1;
  const int like_second = negative == was_negative_[1] ? 1 : -1;
  was_negative_ = {negative, was_negative_[0]};
  poles_[1] = std::clamp(
      (-like_last * std::clamp(poles_[0], -8191, 8191) >> 5) + 128 * like_second + (poles_[1] * 127 >> 7),
      -12288, 12288);
  poles_[0] = std::clamp(192 * like_last + (poles_[0] * 255 >> 8), poles_[1] - 15360, 15360 - poles_[1]);

  const int nudge = error == 0 ? 0 : 128;
  from_zeros_ = 0;
  int newer = 2 * error;
  for (std::size_t i = 0; i < kZeros; ++i) {
    const int unlike = (errors_[i] ^ error) >> 31;
    zeros_[i] = (zeros_[i] * 255 >> 8) + ((nudge ^ unlike) - unlike);
    from_zeros_ += newer * zeros_[i] >> 15;
    newer = std::exchange(errors_[i], newer);
  }
  const int signal = to_16_bits(2 * (prediction_ + error));
  prediction_ = to_16_bits(from_zeros_ + (poles_[0] * signal >> 15) + (poles_[1] * last_signal_ >> 15));
  last_signal_ = signal;

  log_step_ = std::clamp((log_step_ * 127 >> 7) + step_change, 0, high_ ? 22528 : 18432);
  const int power = kPowersOfTwo[static_cast<std::size_t>(log_step_ >> 6 & 31)] << (log_step_ >> 11);
  step_ = power >> (high_ ? 10 : 8) << 2;
}

void Encoder::encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) {
  std::array<std::int16_t, kTaps + 2 * kLongestPayload> line;
  std::ranges::copy(pcm, std::ranges::copy(past_, line.begin()).out);
  std::copy_n(&line[pcm.size()], past_.size(), past_.begin());
  for (std::size_t i = 0; i < pcm.size() / 2; ++i) {
    const int even = weigh(&line[2 * i], 0);
    const int odd = weigh(&line[2 * i], 1);

    const int low_miss = to_16_bits(((odd + even) >> 14) - low_.prediction());
    const int scaled = (magnitude(low_miss) + 1) << 12;
    const int step = low_.step();
    const auto interval = static_cast<std::size_t>(
        std::ranges::count_if(kLowThresholds, [&](int threshold) { return threshold * step < scaled; }));
    const std::size_t low = low_code(interval, low_miss < 0);
    follow_low(low_, low);

    const int high_miss = to_16_bits(((odd - even) >> 14) - high_.prediction());
    const std::size_t high =
        (high_miss < 0 ? 0U : 2U) + (magnitude(high_miss) < kHighThreshold * high_.step() >> 12 ? 1U : 0U);
    high_.adapt(high_error(high_, high), kHighStepChanges[high]);
    payload[i] = static_cast<std::uint8_t>(high << 6 | low);
  }
}

void Decoder::decode(Bytes payload, std::span<std::int16_t> low, std::span<std::int16_t> high) {
  for (std::size_t i = 0; i < payload.size(); ++i) {
    const std::size_t code = payload[i] & 63U;
    low[i] = to_15_bits(low_.prediction() + (low_.step() * kLevelByCode[code] >> 15));
    follow_low(low_, code);
    const std::size_t high_code = payload[i] >> 6U;
    const int error = high_error(high_, high_code);
    high[i] = to_15_bits(high_.prediction() + error);
    high_.adapt(error, kHighStepChanges[high_code]);
  }
}

void Decoder::join(std::span<const std::int16_t> low, std::span<const std::int16_t> high,
                   std::span<std::int16_t> pcm) {
  std::array<std::int16_t, kTaps + 2 * kLongestPayload> line;
  std::ranges::copy(past_, line.begin());
  for (std::size_t i = 0; i < low.size(); ++i) {
    line[past_.size() + 2 * i] = static_cast<std::int16_t>(to_16_bits(low[i] + high[i]));
    line[past_.size() + 2 * i + 1] = static_cast<std::int16_t>(to_16_bits(low[i] - high[i]));
  }
  std::copy_n(&line[2 * low.size()], past_.size(), past_.begin());
  for (std::size_t i = 0; i < low.size(); ++i) {
    pcm[2 * i] = static_cast<std::int16_t>(to_16_bits(weigh(&line[2 * i], 1) >> 11));
    pcm[2 * i + 1] = static_cast<std::int16_t>(to_16_bits(weigh(&line[2 * i], 0) >> 11));
  }
}

}  // namespace tercet::codecs::g722
