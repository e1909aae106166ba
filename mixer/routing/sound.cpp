#include "mixer/routing/sound.hpp"

#include "codecs/audio.hpp"
#include "codecs/resampler.hpp"

namespace tercet::mixer {

Sound::Sound(std::vector<std::int16_t> samples) {
  const std::size_t seconds = (std::max<std::size_t>(samples.size(), 1) - 1) / codecs::kFullRate + 1;
  samples.resize(seconds * codecs::kFullRate);
  for (const int rate : {8000, 16000}) {
    by_rate_[rate].resize(seconds * static_cast<std::size_t>(rate));
    codecs::Resampler(codecs::kFullRate, rate).convert(samples, by_rate_[rate]);
  }
  by_rate_[codecs::kFullRate] = std::move(samples);
}

std::span<const std::int16_t> Sound::frame(std::size_t nth, int rate) const {
  const std::span<const std::int16_t> all = by_rate_.at(rate);
  const auto size = static_cast<std::size_t>(rate / 50);
  return all.subspan(nth * size % all.size(), size);
}

std::chrono::seconds Sound::length() const {
  return std::chrono::seconds(by_rate_.at(codecs::kFullRate).size() / codecs::kFullRate);
}

}  // namespace tercet::mixer
