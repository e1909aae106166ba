#include "control/export/sound_track.hpp"

namespace tercet::exporting {
namespace {

constexpr Duration kDriftWindow = 5s;
constexpr Duration kMostDrift = 60ms;
constexpr Duration kLongestConcealed = 120ms;
/// A sender that gets further ahead of the clock is flooding.
constexpr Duration kMostAhead = 60s;
constexpr int kQuiet = 300;

}  // namespace

/// The least delayed packet of a while shows how far the sender's clock has strayed from ours.
void SoundTrack::follow_drift(std::int64_t arrival, std::int64_t lag) {
  least_lag_ = std::min(least_lag_, lag);
  if (arrival < window_end_) return;
  if (std::abs(least_lag_) > samples(kMostDrift)) origin_ += least_lag_;
  window_end_ = arrival + samples(kDriftWindow);
  least_lag_ = std::numeric_limits<std::int64_t>::max();
}

void SoundTrack::push(const rtp::Packet& packet, codecs::AudioCodec codec, Duration arrival) {
  const std::int64_t length = codecs::packet_duration(codec, packet.payload) / (codecs::kFullRate / rate_);
  const std::int64_t now = samples(arrival);
  if (length == 0 || placed_end_ > now + samples(kMostAhead)) return;
  const std::pair source(packet.ssrc, codecs::info(codec).clock_rate);
  const std::uint32_t timestamp = codec == codecs::AudioCodec::g722
                                      ? g722_clock_.mend(packet, std::ssize(packet.payload))
                                      : packet.timestamp;
  const std::int64_t step = rtp::ahead(timestamp, timestamp_) * rate_ / source.second;
  const std::int64_t position = origin_ + last_.second + step;
  if (source != source_ || position < now - samples(kLookAhead) ||
      position > std::max(now, placed_end_) + samples(kLookAhead)) {
    last_ = {last_.first + 1, 0};
    origin_ = std::max(now, placed_end_);
    window_end_ = now + samples(kDriftWindow);
    least_lag_ = now - origin_;
  } else {
    last_.second += step;
    follow_drift(now, now - position);
  }
  source_ = source;
  timestamp_ = timestamp;
  placed_end_ = std::max(placed_end_, origin_ + last_.second + length);
  if (last_ > played_)
    held_.try_emplace(
        last_,
        Held{origin_ + last_.second, packet.sequence, codec, {packet.payload.begin(), packet.payload.end()}});
}

/// Without a packet it conceals.
std::vector<std::int16_t> SoundTrack::render(std::int64_t length, const Held* packet) {
  std::vector<std::int16_t> own(
      static_cast<std::size_t>(length * codecs::working_rate(codec_, rate_) / rate_));
  if (packet != nullptr) {
    decoder_->decode(packet->payload, own);
  } else {
    decoder_->conceal(own);
  }
  if (!resampler_) return own;
  std::vector<std::int16_t> converted(static_cast<std::size_t>(length));
  resampler_->convert(own, converted);
  return converted;
}

void SoundTrack::play(const Held& packet) {
  const std::int64_t gap = packet.position - cursor_ - std::ssize(ready_);
  const bool was_lost = decoder_ && rtp::ahead(packet.sequence, sequence_) > 1 && gap > 0 &&
                        gap <= samples(kLongestConcealed) && gap % samples(10ms) == 0;
  if (was_lost) {
    std::ranges::copy(render(gap, nullptr), std::back_inserter(ready_));
  } else if (gap > 0) {
    ready_.resize(ready_.size() + static_cast<std::size_t>(gap));
  }
  sequence_ = packet.sequence;
  if (!decoder_ || codec_ != packet.codec) {
    codec_ = packet.codec;
    const int own_rate = codecs::working_rate(codec_, rate_);
    decoder_ = codecs::make_decoder(codec_, own_rate);
    resampler_.reset();
    if (own_rate != rate_) resampler_.emplace(own_rate, rate_);
  }
  const std::vector<std::int16_t> sound =
      render(codecs::packet_duration(codec_, packet.payload) / (codecs::kFullRate / rate_), &packet);
  // A track that is behind catches up in silence alone.
  if (-gap >= std::ssize(sound) &&
      std::ranges::all_of(sound, [](int sample) { return std::abs(sample) < kQuiet; }))
    return;
  std::ranges::copy(sound, std::back_inserter(ready_));
}

void SoundTrack::pull(std::span<std::int16_t> frame) {
  while (ready_.size() < frame.size() && !held_.empty() &&
         held_.begin()->second.position < cursor_ + std::ssize(frame) + samples(kLongestConcealed)) {
    played_ = held_.begin()->first;
    play(held_.begin()->second);
    held_.erase(held_.begin());
  }
  const auto end = ready_.begin() + std::min(std::ssize(ready_), std::ssize(frame));
  std::fill(std::copy(ready_.begin(), end, frame.begin()), frame.end(), 0);
  ready_.erase(ready_.begin(), end);
  cursor_ += std::ssize(frame);
}

}  // namespace tercet::exporting
