#include "mixer/audio/mixer.hpp"

#include <algorithm>

#include "mixer/audio/kernels.hpp"

namespace tercet::mixer {
namespace {

constexpr std::array<std::int16_t, kMaxFrame> kSilence{};

/// The parties' frames during a tick. All of a thread's rooms share it, so it stays in the cache.
thread_local std::vector<std::int16_t> frames;

}  // namespace

/// Bandwidth is of use only if one party can send it and another can hear it: so the second highest rate.
int AudioMixer::needed_rate() const {
  std::array<int, 2> highest{8000, 8000};
  for (const auto& party : parties_) {
    const int rate = codecs::info(party->port.format().codec).sample_rate;
    highest = {std::max(highest[0], rate), std::max(highest[1], std::min(highest[0], rate))};
  }
  return highest[1];
}

void AudioMixer::configure(Seat seat, rtp::Session& session, const rtp::AudioFormat& format) {
  auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end())
    found = parties_.insert(found, std::make_unique<Party>(seat, session, counters_));
  (*found)->port.configure(format, rate_);
  if (frames.size() < parties_.size() * kMaxFrame) frames.resize(parties_.size() * kMaxFrame);
  // The rate never falls: each change restarts the Opus codecs, which can be heard.
  if (needed_rate() <= rate_) return;
  rate_ = needed_rate();
  for (const auto& party : parties_) party->port.configure(party->port.format(), rate_);
}

void AudioMixer::remove(Seat seat) {
  std::erase_if(parties_, [&](const auto& party) { return party->seat == seat; });
}

AudioPort* AudioMixer::port_of(Seat seat) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  return found != parties_.end() ? &(*found)->port : nullptr;
}

void AudioMixer::pass_keys(Party& from) {
  for (const auto& to : parties_) {
    if (!routes_.allows(from.seat, to->seat)) continue;
    for (const KeyPress& key : from.port.keys()) to->port.output().press(key);
  }
  from.port.keys().clear();
}

void AudioMixer::tick(Time now) {
  const std::size_t samples = frame_samples(rate_);
  alignas(64) std::array<std::int32_t, kMaxFrame> sum_storage;
  alignas(64) std::array<std::int16_t, kMaxFrame> mix_storage;
  const auto sum = std::span(sum_storage).first(samples);
  const auto mix = std::span(mix_storage).first(samples);

  std::ranges::fill(sum, 0);
  std::int16_t* frame = frames.data();
  for (const auto& party : parties_) {
    party->port.session().update_pin(now);
    party->own = kSilence.data();
    if (party->port.input().pull(now, {frame, samples}) && routes_[party->seat].sends) {
      kernels::accumulate(sum, {frame, samples});
      party->own = std::exchange(frame, frame + samples);
    }
    if (!party->port.keys().empty()) pass_keys(*party);
  }
  for (const auto& party : parties_) {
    if (!routes_[party->seat].receives) continue;
    party->limiter.apply(sum, {party->own, samples}, mix);
    party->port.output().push(mix, now);
  }
}

void AudioMixer::prefetch(bool deep) const {
  for (const auto& party : parties_) {
    if (deep) {
      party->port.prefetch();
    } else {
      tercet::prefetch(party.get(), sizeof(Party));
    }
  }
}

}  // namespace tercet::mixer
