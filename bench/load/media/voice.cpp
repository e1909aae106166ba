#include "bench/load/media/voice.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "codecs/audio.hpp"
#include "control/phone/wav.hpp"

namespace tercet::load {
namespace {

constexpr double kRate = codecs::kFullRate;
constexpr double kPi = std::numbers::pi;

/// A pair of poles, with a gain of 1 for low frequencies.
class Resonator {
 public:
  Resonator(double hertz, double width)
      : second_(-std::exp(-2 * kPi * width / kRate)),
        first_(2 * std::sqrt(-second_) * std::cos(2 * kPi * hertz / kRate)) {}

  double operator()(double sample) {
    before_ = std::exchange(last_, (1 - first_ - second_) * sample + first_ * last_ + second_ * before_);
    return last_;
  }

 private:
  double second_;
  double first_;
  double last_ = 0;
  double before_ = 0;
};

class Babbler {
 public:
  explicit Babbler(std::uint64_t seed) : random_(seed) {}

  void word(std::vector<float>& sound) {
    for (auto syllables = 1 + random_() % 3; syllables > 0; --syllables) {
      if (random_() % 3 == 0) hiss(sound);
      vowel(sound);
    }
    sound.resize(sound.size() + static_cast<std::size_t>(draw(0.02, 0.12) * kRate));
  }

 private:
  double draw(double least, double most) { return std::uniform_real_distribution(least, most)(random_); }

  /// `sample` is given the share of the length that has passed.
  template <class Sample>
  static void add(std::vector<float>& sound, double seconds, Sample sample) {
    const int length = static_cast<int>(seconds * kRate);
    for (int i = 0; i < length; ++i) {
      const double part = static_cast<double>(i) / length;
      sound.push_back(static_cast<float>(std::min(2 * std::sin(kPi * part), 1.0) * sample(part)));
    }
  }

  void hiss(std::vector<float>& sound) {
    Resonator band(draw(4500, 7500), 2500);
    add(sound, draw(0.04, 0.1), [&](double /*part*/) { return 0.06 * band(draw(-1, 1)); });
  }

  void vowel(std::vector<float>& sound) {
    std::array formants{Resonator(draw(300, 750), 90), Resonator(draw(900, 2000), 120),
                        Resonator(draw(2300, 2600), 180), Resonator(3600, 300)};
    const double from = std::exchange(pitch_, std::clamp(pitch_ * draw(0.85, 1.18), 95.0, 230.0));
    double phase = 0;
    add(sound, draw(0.1, 0.22), [&](double part) {
      phase = std::fmod(phase + std::lerp(from, pitch_, part) / kRate, 1.0);
      double sample = phase - 0.5 + 0.05 * draw(-1, 1);
      for (Resonator& formant : formants) sample = formant(sample);
      return sample;
    });
  }

  std::mt19937_64 random_;
  double pitch_ = 140;
};

}  // namespace

std::vector<float> make_babble(std::size_t samples, std::uint64_t seed) {
  std::vector<float> sound;
  for (Babbler babbler(seed); sound.size() < samples;) babbler.word(sound);
  sound.resize(samples);
  return sound;
}

std::vector<float> read_voice(const std::string& path, std::size_t samples) {
  std::vector<std::int16_t> pcm(samples);
  phone::WavReader(path, true).read(pcm);
  if (std::ranges::all_of(pcm, [](int sample) { return sample == 0; }))
    throw std::runtime_error(path + " holds only silence");
  return {pcm.begin(), pcm.end()};
}

void notch(std::vector<float>& sound, double hertz) {
  constexpr double kWidth = 400;
  const double twice_cosine = 2 * std::cos(2 * kPi * hertz / kRate);
  Resonator poles(hertz, kWidth);
  double last = 0;
  double before = 0;
  for (float& sample : sound) {
    const double zeroed = (sample - twice_cosine * last + before) / (2 - twice_cosine);
    before = std::exchange(last, sample);
    sample = static_cast<float>(poles(zeroed));
  }
}

}  // namespace tercet::load
