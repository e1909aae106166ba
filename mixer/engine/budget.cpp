#include "mixer/engine/budget.hpp"

namespace tercet::mixer {
namespace {

/// Shares of a slow core, with everybody talking.
float cost_of(const rtp::StreamConfig& config, std::size_t legs) {
  constexpr std::size_t kMostTalkers = 4;  // Further Opus legs share an encoder.
  const auto* audio = std::get_if<rtp::AudioFormat>(&config.format);
  if (audio == nullptr) return config.medium() == rtp::Medium::video ? 0.0006F : 0.0001F;
  if (audio->codec == codecs::AudioCodec::opus) return legs <= kMostTalkers ? 0.014F : 0.0005F;
  return audio->codec == codecs::AudioCodec::g722 ? 0.0025F : 0.00025F;
}

}  // namespace

void Budget::add(LegId leg, std::size_t shard, const rtp::StreamConfig& config, std::size_t legs, Time now) {
  expire(now);
  const auto [entry, is_new] = legs_.try_emplace(leg, Entry{shard, 0});
  if (is_new) order_.emplace_back(now, leg);
  entry->second.cost += cost_of(config, legs);
  unmeasured_[shard] += cost_of(config, legs);
}

void Budget::remove(LegId leg) {
  if (const auto entry = legs_.extract(leg)) unmeasured_[entry.mapped().shard] -= entry.mapped().cost;
  if (legs_.empty()) std::ranges::fill(unmeasured_, 0.0F);  // Rounding must not add up.
}

void Budget::expire(Time now) {
  for (; !order_.empty() && order_.front().first + LoadMeter::kLag < now; order_.pop_front())
    remove(order_.front().second);
}

float Budget::unmeasured(std::size_t shard, Time now) {
  expire(now);
  return unmeasured_[shard];
}

}  // namespace tercet::mixer
