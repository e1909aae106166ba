// The sound that the phones' speech is cut from, at codecs::kFullRate.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tercet::load {

/// Babble with the rhythm, pitch, formants and hiss of speech, which costs a speech codec what speech does.
std::vector<float> make_babble(std::size_t samples, std::uint64_t seed);

/// A sound file, repeated if it is shorter. Throws std::runtime_error, naming the cause.
std::vector<float> read_voice(const std::string& path, std::size_t samples);

/// Removes a narrow band around one frequency.
void notch(std::vector<float>& sound, double hertz);

}  // namespace tercet::load
