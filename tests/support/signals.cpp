#include "tests/support/signals.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

#include "bench/load/media/voice.hpp"
#include "codecs/audio.hpp"
#include "codecs/resampler.hpp"

namespace tercet::test {

Samples speech(std::size_t seconds, int rate, std::uint64_t seed) {
  const std::vector<float> babble = load::make_babble(seconds * codecs::kFullRate, seed);
  const float gain = 20000 / std::max(std::ranges::max(babble), -std::ranges::min(babble));
  Samples wide;
  for (const float sample : babble) wide.push_back(static_cast<std::int16_t>(gain * sample));
  Samples sound(seconds * static_cast<std::size_t>(rate));
  codecs::Resampler(codecs::kFullRate, rate).convert(wide, sound);
  return sound;
}

Samples tone(double hertz, double amplitude, int rate, std::size_t count, std::size_t start) {
  Samples samples(count);
  for (std::int16_t& sample : samples) {
    sample = static_cast<std::int16_t>(
        amplitude * std::sin(2 * std::numbers::pi * hertz * static_cast<double>(start++) / rate));
  }
  return samples;
}

double level(std::span<const std::int16_t> samples, double hertz, int rate) {
  const auto window = static_cast<std::size_t>(rate / 50);
  const std::complex<double> turn = std::polar(1.0, 2 * std::numbers::pi * hertz / rate);
  double total = 0;
  int windows = 0;
  for (; samples.size() >= window; samples = samples.subspan(window), ++windows) {
    std::complex<double> sum;
    for (const std::int16_t sample : samples.first(window)) sum = sum * turn + static_cast<double>(sample);
    total += 2 * std::abs(sum) / static_cast<double>(window);
  }
  return total / windows;
}

double rms(std::span<const std::int16_t> samples) {
  double sum = 0;
  for (const double sample : samples) sum += sample * sample;
  return std::sqrt(sum / static_cast<double>(samples.size()));
}

int largest_step(std::span<const std::int16_t> samples) {
  int largest = 0;
  for (std::size_t i = 1; i < samples.size(); ++i)
    largest = std::max(largest, std::abs(samples[i] - samples[i - 1]));
  return largest;
}

}  // namespace tercet::test
