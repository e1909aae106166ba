#include "mixer/audio/mixer.hpp"

#include <algorithm>

#include "mixer/audio/kernels.hpp"

namespace tercet::mixer {
namespace {

constexpr std::size_t kLargestWithoutCrowd = 8;
constexpr Duration kDozeAfter = 5s;
constexpr Duration kKeepAliveInterval = 4s;

/// The parties' frames during a tick. All of a thread's rooms share it, so it stays in the cache.
thread_local std::vector<std::int16_t> frames;

}  // namespace

/// Bandwidth is of use only if one party can send it and another can hear it: so the second highest rate.
int AudioMixer::needed_rate() const {
  std::array<int, 2> highest{8000, 8000};
  for (const auto& party : parties_) {
    const int rate = codecs::info(party->port.format().codec).sample_rate;
    if (routes_.reaches(party->seat, party->seat)) highest[0] = std::max(highest[0], rate);
    highest = {std::max(highest[0], rate), std::max(highest[1], std::min(highest[0], rate))};
  }
  return highest[1];
}

void AudioMixer::configure(Seat seat, rtp::Session& session, rtp::AudioFormat format,
                           const Identity& identity, Time now) {
  last_activity_ = now;
  next_keep_alive_ = kNever;
  format.opus.complexity = settings_.opus_complexity;
  auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end())
    found = parties_.insert(found, std::make_unique<Party>(seat, session, counters_));
  (*found)->emergency_caller = identity.emergency_caller;
  (*found)->port.configure(format, rate_);
  if (frames.size() < parties_.size() * kMaxFrame) frames.resize(parties_.size() * kMaxFrame);
  // The rate never falls: each change restarts the Opus codecs, which can be heard.
  if (needed_rate() > rate_) {
    rate_ = needed_rate();
    for (const auto& party : parties_) party->port.configure(party->port.format(), rate_);
  }
  survey();
}

void AudioMixer::direct(Seat seat, const Routing& routing, Time now) {
  if (const auto found = std::ranges::find(parties_, seat, &Party::seat); found != parties_.end()) {
    Party& party = **found;
    party.gain.set(routing.gain);
    if (std::exchange(party.sound, routing.sound) != routing.sound) party.frames_played = 0;
    if (party.sound) {
      last_activity_ = now;
      next_keep_alive_ = kNever;
    }
  }
  survey();
}

void AudioMixer::tap(Seat seat, AudioTap* tap, bool in_the_way, std::function<AudioTap&()> make) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  if (found == parties_.end()) return;
  (*found)->port.set_tap(tap, std::move(make));
  if (in_the_way) next_keep_alive_ = kNever;
  if (std::exchange((*found)->tap, in_the_way ? tap : nullptr) != (*found)->tap) survey();
}

void AudioMixer::survey() {
  encoders_.clear();
  staggers_ =
      std::ranges::any_of(parties_, [](const auto& party) { return party->port.output().staggers(); });
  for (const auto& party : parties_) {
    if (SharedEncoder* encoder = party->port.output().opus()) encoders_.push_back(encoder);
    const Routes::Row& route = routes_[party->seat];
    party->apart = party->sound || route.shut_out() || party->tap != nullptr;
    party->plain = party->gain.neutral() && route.to_all() && party->tap == nullptr;
    party->whisper = nullptr;
  }
  for (const auto& party : parties_) {
    const std::optional<Seat> listener = routes_[party->seat].reach.only_to;
    const auto found = listener ? std::ranges::find(parties_, *listener, &Party::seat) : parties_.end();
    if (found != parties_.end()) (*found)->apart = true;
  }
  // Only Opus costs enough for a gate to be worth having.
  gating_ = parties_.size() > kLargestWithoutCrowd ? Gating::crowd : Gating::faint;
  if (encoders_.empty() || !settings_.gate) gating_ = Gating::off;
}

void AudioMixer::remove(Seat seat) {
  std::erase_if(parties_, [&](const auto& party) { return party->seat == seat; });
  survey();
}

AudioPort* AudioMixer::port_of(Seat seat) {
  const auto found = std::ranges::find(parties_, seat, &Party::seat);
  return found != parties_.end() ? &(*found)->port : nullptr;
}

void AudioMixer::press(Seat seat, char key, Duration length, Time now) {
  const std::size_t code = rtp::kDtmfKeys.find(key);
  AudioPort* port = port_of(seat);
  if (port == nullptr || code == std::string_view::npos) return;
  port->press(static_cast<std::uint8_t>(code), length, now);
  last_activity_ = now;
  next_keep_alive_ = kNever;
}

void AudioMixer::note_levels() {
  constexpr std::size_t kAtOnce = std::tuple_size_v<decltype(Party::recent_levels)>;
  if (++frames_noted_ % kAtOnce != 0) return;
  for (const auto& party : parties_)
    std::ranges::copy(party->recent_levels, &party->levels[frames_noted_ - kAtOnce]);
  if (frames_noted_ < EchoFinder::kWindow) return;
  frames_noted_ = 0;
  look_for_echoes();
}

void AudioMixer::look_for_echoes() {
  EchoFinder::Levels loudest{};
  EchoFinder::Levels second{};
  for (const auto& party : parties_) {
    for (std::size_t i = 0; i < loudest.size(); ++i) {
      second[i] = std::max(second[i], std::min(loudest[i], party->levels[i]));
      loudest[i] = std::max(loudest[i], party->levels[i]);
    }
  }
  for (const auto& party : parties_) {
    EchoFinder::Levels heard;
    for (std::size_t i = 0; i < heard.size(); ++i)
      heard[i] = party->levels[i] == loudest[i] ? second[i] : loudest[i];
    party->port.session().note_echo(party->echo.judge(party->levels, heard));
  }
}

void AudioMixer::pass_keys(Party& from) {
  for (const auto& to : parties_) {
    if (!routes_.allows(from.seat, to->seat)) continue;
    for (const KeyPress& key : from.port.keys()) to->port.output().press(key);
  }
  for (const KeyPress& key : from.port.keys()) {
    if (std::exchange(from.last_key, key.id) != key.id && !key.signalled)
      on_key_(from.seat, rtp::kDtmfKeys[key.code]);
  }
  from.port.keys().clear();
}

void AudioMixer::share_encoders(std::span<const std::int16_t> common, bool hurried) {
  std::array<Party*, 2> talkers{};
  std::size_t count = 0;
  for (const auto& party : parties_) {
    if (party->talks() && count++ < talkers.size()) talkers[count - 1] = party.get();
  }
  for (const auto& party : parties_) {
    const AudioOutput& output = party->port.output();
    if (output.opus() == nullptr) continue;
    const bool hears_one = count == (party->talks() ? 2 : 1);
    Party* talker = talkers[talkers[0] == party.get() ? 1 : 0];
    const bool relays = settings_.opus_relay && hears_one && talker->plain && !party->apart &&
                        output.plain() && routes_[party->seat].receives && party->limiter == Limiter();
    output.opus()->expect(party->hears_common && output.plain(),
                          {relays ? talker->port.input().source() : Bytes(), hurried});
  }
  SharedEncoder::merge(encoders_, !common.empty() && kernels::peak(common) < kQuietPeak);
}

bool AudioMixer::collect(Time now, std::span<std::int32_t> sum) {
  std::ranges::fill(sum, 0);
  std::span<std::int16_t> spare = frames;
  bool has_listeners = false;
  for (const auto& party : parties_) {
    party->port.session().update_pin(now);
    last_activity_ = std::max(last_activity_, party->emergency_caller ? now : party->port.last_packet());
    const Routes::Row& route = routes_[party->seat];
    const std::span<std::int16_t> frame = spare.first(sum.size());
    party->own = kSilence.data();
    // A gate would take for background what the gain is there to make heard.
    const bool ungated = party->emergency_caller || (!party->plain && party->gain.amplifies());
    bool joins_sum = party->port.input().pull(now, frame, ungated ? Gating::off : gating_) && route.sends;
    if (!party->plain && party->tap != nullptr) {
      joins_sum = party->tap->filter(frame, joins_sum, now);
      last_activity_ = now;
    }
    if (joins_sum) spare = spare.subspan(frame.size());
    if (!party->plain) {
      party->plain = party->gain.neutral() && route.to_all() && party->tap == nullptr;
      if (joins_sum) party->gain.apply(frame);
      party->whisper = joins_sum && route.reach.only_to ? frame.data() : nullptr;
      joins_sum = joins_sum && route.to_all();
    }
    if (joins_sum) {
      kernels::accumulate(sum, frame);
      party->own = frame.data();
    }
    party->recent_levels[frames_noted_ % party->recent_levels.size()] =
        static_cast<std::uint16_t>(joins_sum ? party->port.input().peak() / 8 : 0);
    const bool listens = !party->talks() && route.receives && !party->apart;
    // The first listener's gain is the common one. Any other keeps its own until the two meet.
    if (listens && !std::exchange(has_listeners, true) && !had_listeners_) common_limiter_ = party->limiter;
    party->hears_common = listens && party->limiter == common_limiter_;
    if (!party->port.keys().empty()) pass_keys(*party);
  }
  return had_listeners_ = has_listeners;
}

void AudioMixer::mix_apart(Party& party, std::span<const std::int32_t> sum, std::span<std::int16_t> mix,
                           Time now) {
  if (party.tap != nullptr && party.tap->speak(mix, rate_, now)) return;
  alignas(64) std::array<std::int32_t, kMaxFrame> storage{};
  const auto heard = std::span(storage).first(sum.size());
  const bool shut_out = routes_[party.seat].shut_out();
  if (!shut_out) std::ranges::copy(sum, heard.begin());
  for (const auto& other : parties_) {
    if (other->whisper != nullptr && routes_.reaches(other->seat, party.seat))
      kernels::accumulate(heard, {other->whisper, sum.size()});
  }
  if (party.sound) {
    kernels::accumulate(heard, party.sound->frame(party.frames_played++, rate_));
    last_activity_ = now;
  }
  party.limiter.apply(heard, {shut_out ? kSilence.data() : party.own, sum.size()}, mix);
}

void AudioMixer::tick(Time now, bool hurried) {
  if (dozing()) return;
  const std::size_t samples = frame_samples(rate_);
  alignas(64) std::array<std::int32_t, kMaxFrame> sum_storage;
  alignas(64) std::array<std::int16_t, kMaxFrame> mix_storage;
  alignas(64) std::array<std::int16_t, kMaxFrame> common_storage;
  const auto sum = std::span(sum_storage).first(samples);
  const auto mix = std::span(mix_storage).first(samples);
  const auto common = std::span(common_storage).first(collect(now, sum) ? samples : 0);
  if (!common.empty()) common_limiter_.apply(sum, {kSilence.data(), samples}, common);
  if (encoders_.size() > 1) share_encoders(common, hurried);

  for (const auto& party : parties_) {
    if (party->hears_common) {
      party->limiter = common_limiter_;
      party->port.output().push(common, now);
    } else if (routes_[party->seat].receives) {
      if (party->apart) {
        mix_apart(*party, sum, mix, now);
      } else {
        party->limiter.apply(sum, {party->own, samples}, mix);
      }
      party->port.output().push(mix, now);
    }
  }
  note_levels();
  if (staggers_) half_tick_ = now + kTick / 2;
  if (now - last_activity_ <= kDozeAfter) return;
  next_keep_alive_ = round_up(now + kKeepAliveInterval, kLazyGrid);
  for (const auto& party : parties_) party->port.input().buffer().restart();
}

void AudioMixer::rouse() {
  if (dozing() && std::ranges::any_of(parties_, [&](const auto& party) {
        return party->port.last_packet() > last_activity_;
      }))
    next_keep_alive_ = kNever;
}

void AudioMixer::advance(Time now) {
  if (now >= half_tick_) {
    half_tick_ = kNever;
    for (const auto& party : parties_) party->port.output().send_late();
  }
  if (now < next_keep_alive_) return;
  for (SharedEncoder* encoder : encoders_) encoder->expect(false, {});
  for (const auto& party : parties_) {
    if (routes_[party->seat].receives) party->port.output().keep_alive(next_keep_alive_ - kTick);
  }
  while (next_keep_alive_ <= now) next_keep_alive_ += kKeepAliveInterval;
}

Duration AudioMixer::expected_work() const {
  constexpr std::array kByCodec{100us, 40us, 5us, 5us};
  Duration work{};
  for (const auto& party : parties_) work += kByCodec[static_cast<std::size_t>(party->port.format().codec)];
  return parties_.empty() ? work : std::max(work, 3 * work / std::ssize(parties_));
}

void AudioMixer::prefetch(bool deep) const {
  for (const auto& party : parties_) {
    if (deep) {
      party->port.prefetch();
    } else {
      tercet::prefetch(party.get(), party->port.input().buffer().busy_end());
    }
  }
}

}  // namespace tercet::mixer
