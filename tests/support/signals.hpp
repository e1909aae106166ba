// Test tones, and measurements of them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace tercet::test {

using Samples = std::vector<std::int16_t>;

Samples tone(double hertz, double amplitude, int rate, std::size_t count, std::size_t start = 0);

/// Babble with the rhythm and sounds of speech, at an ordinary level.
Samples speech(std::size_t seconds, int rate, std::uint64_t seed);

/// The mean amplitude of one frequency, over windows of 20 ms.
double level(std::span<const std::int16_t> samples, double hertz, int rate);

double rms(std::span<const std::int16_t> samples);

/// The greatest jump between neighbours. A click stands out by it.
int largest_step(std::span<const std::int16_t> samples);

}  // namespace tercet::test
