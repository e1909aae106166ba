#include "control/services/prompts/phrases.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tercet::services {
namespace {

/// 425 Hz, which most of the world's exchanges use, in bursts that begin at these times of a 4 s cycle.
Recording make_tone(std::initializer_list<double> starts, double length) {
  constexpr double kAmplitude = 3000;
  constexpr double kFade = 0.01;
  std::vector<std::int16_t> samples(4 * std::size_t{codecs::kFullRate});
  for (const double start : starts) {
    for (std::size_t i = 0; i < static_cast<std::size_t>(length * codecs::kFullRate); ++i) {
      const double time = static_cast<double>(i) / codecs::kFullRate;
      const double envelope = std::min({time / kFade, (length - time) / kFade, 1.0});
      samples[static_cast<std::size_t>(start * codecs::kFullRate) + i] =
          static_cast<std::int16_t>(kAmplitude * envelope * std::sin(2 * std::numbers::pi * 425 * time));
    }
  }
  return std::make_shared<mixer::Sound>(std::move(samples));
}

}  // namespace

Recording beeps(std::size_t count) {
  static const std::array tones{make_tone({0}, 0.2), make_tone({0, 0.4}, 0.2), make_tone({0, 0.4, 0.8}, 0.2)};
  return tones.at(count - 1);
}

Phrasebook::Phrasebook(std::span<const Phrases> all, const sdp::Tags& languages) {
  for (const std::string& language : languages) {
    const auto exact =
        std::ranges::find_if(all, [&](const Phrases& each) { return sip::same(each.language, language); });
    if (exact != all.end()) sources_.push_back(&*exact);
    for (const Phrases& each : all) {
      if (sdp::same_language(each.language, language)) sources_.push_back(&each);
    }
    if (sdp::same_language(language, "en")) return;
  }
}

std::string Phrasebook::text(Phrase phrase, std::string_view filling) const {
  const auto index = static_cast<std::size_t>(phrase);
  const auto source =
      std::ranges::find_if(sources_, [&](const Phrases* each) { return !each->texts[index].empty(); });
  std::string text =
      source != sources_.end() ? (*source)->texts[index] : std::string(kPhrases[index].english);
  const std::size_t open = text.find('{');
  if (const std::size_t close = text.find('}', open); close != std::string::npos)
    text.replace(open, close + 1 - open, filling);
  return text;
}

Recording Phrasebook::recording(Recording Phrases::* which) const {
  const auto source = std::ranges::find_if(sources_, [&](const Phrases* each) { return bool{each->*which}; });
  return source != sources_.end() ? (*source)->*which : nullptr;
}

Recording Phrasebook::sound(Recording Phrases::* which) const {
  if (Recording recorded = recording(which)) return recorded;
  static const Recording ringing = make_tone({0}, 1);
  return which == &Phrases::waiting_sound ? ringing : beeps(2);
}

}  // namespace tercet::services
