#include "mixer/tty/packet_order.hpp"

#include "codecs/tty_modem.hpp"

namespace tercet::mixer {
namespace {

using codecs::tty::kRate;

constexpr Duration kReorderPatience = 120ms;
constexpr int kRestartLossMs = 100;
constexpr std::size_t kMostHeld = 32;
/// No longer than this could a network stall and still bring the rest of a character.
constexpr Duration kSilencePatience = 500ms;
/// Enough to bring out every character that went before.
constexpr int kLongestPauseMs = 400;

/// These codecs predict from what went before, so for this long after a loss they play the wrong tone.
int settling_ms(codecs::AudioCodec codec) {
  return codec == codecs::AudioCodec::opus || codec == codecs::AudioCodec::g722 ? 40 : 0;
}

}  // namespace

void PacketOrder::push(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) {
  if (packet.series != series_) {
    // What was cut off in the middle of a carrier may have been a character.
    if (series_ && next_timestamp_) {
      release(arrival, true);
      sink_.loss(kRestartLossMs, arrival);
      next_timestamp_.reset();
    }
    restart(arrival);
    series_ = packet.series;
    next_sequence_ = packet.sequence;
  }
  last_arrival_ = arrival;
  const auto place = std::ranges::find_if(
      held_, [&](const Held& each) { return rtp::ahead(each.sequence, packet.sequence) >= 0; });
  if (rtp::ahead(packet.sequence, next_sequence_) < 0 ||
      (place != held_.end() && place->sequence == packet.sequence))
    return;
  held_.insert(
      place,
      {packet.sequence, packet.timestamp, type, {packet.payload.begin(), packet.payload.end()}, arrival});
  release(arrival, false);
}

void PacketOrder::release(Time now, bool all) {
  for (; !held_.empty(); held_.erase(held_.begin())) {
    const Held& first = held_.front();
    const int missing = rtp::ahead(first.sequence, next_sequence_);
    if (missing > 0 && !all && held_.size() < kMostHeld && now - first.arrival < kReorderPatience) return;
    next_sequence_ = static_cast<std::uint16_t>(first.sequence + 1);
    missing_ += missing;
    if (first.type.kind == rtp::AudioFormat::Incoming::Kind::voice) play(first, std::exchange(missing_, 0));
  }
}

void PacketOrder::report_loss(Time arrival) {
  unsettled_ms_ = 0;
  if (lost_ms_ > 0) sink_.loss(std::min(std::exchange(lost_ms_, 0), kLongestPauseMs), arrival);
}

void PacketOrder::pause(int milliseconds, Time arrival) {
  report_loss(arrival);
  static constexpr std::array<std::int16_t, kLongestPauseMs * kRate / 1000> kNothing{};
  sink_.sound(std::span(kNothing).first(
                  static_cast<std::size_t>(std::min(milliseconds, kLongestPauseMs) * kRate / 1000)),
              arrival);
}

void PacketOrder::play(const Held& packet, int missing) {
  const codecs::AudioCodec codec = packet.type.codec;
  const int duration = codecs::packet_duration(codec, packet.payload);
  const int clock_rate = codecs::info(codec).clock_rate;
  const int rate = codecs::working_rate(codec, kRate);
  if (duration == 0) return;
  if (!decoder_ || std::exchange(codec_, codec) != codec) {
    decoder_ = codecs::make_decoder(codec_ = codec, rate);
    resampler_.reset();
    if (rate != kRate) resampler_.emplace(rate, kRate);
  }
  const std::int64_t gap =
      next_timestamp_ ? std::int64_t{1000} * rtp::ahead(packet.timestamp, *next_timestamp_) / clock_rate
                      : std::int64_t{1000} * missing * duration / codecs::kFullRate;
  std::array<std::array<std::int16_t, 2 * kRate * codecs::kLongestPacketMs / 1000>, 2> storage;
  if (gap > 0 && missing > 0) {
    const auto concealed =
        static_cast<std::size_t>(std::min<std::int64_t>(gap, codecs::kLongestPacketMs) / 5 * 5);
    if (concealed > 0)
      decoder_->conceal(std::span(storage[0]).first(concealed * static_cast<std::size_t>(rate) / 1000));
    lost_ms_ += static_cast<int>(std::min<std::int64_t>(gap, kLongestPauseMs));
    unsettled_ms_ = settling_ms(codec);
  }
  if (gap > 0 && missing == 0)
    pause(static_cast<int>(std::min<std::int64_t>(gap, kLongestPauseMs)), packet.arrival);
  next_timestamp_ =
      packet.timestamp + static_cast<std::uint32_t>(duration / (codecs::kFullRate / clock_rate));

  std::span<std::int16_t> pcm =
      std::span(storage[0]).first(static_cast<std::size_t>(duration / (codecs::kFullRate / rate)));
  decoder_->decode(packet.payload, pcm);
  if (resampler_) {
    const std::span<std::int16_t> narrow =
        std::span(storage[1]).first(pcm.size() * kRate / static_cast<std::size_t>(rate));
    resampler_->convert(pcm, narrow);
    pcm = narrow;
  }
  const int spoilt_ms = std::min(unsettled_ms_, static_cast<int>(pcm.size()) * 1000 / kRate);
  unsettled_ms_ -= spoilt_ms;
  lost_ms_ += spoilt_ms;
  pcm = pcm.subspan(static_cast<std::size_t>(spoilt_ms * kRate / 1000));
  if (unsettled_ms_ == 0) report_loss(packet.arrival);
  if (unsettled_ms_ == 0) sink_.sound(pcm, packet.arrival);
}

void PacketOrder::advance(Time now) {
  release(now, false);
  if (!next_timestamp_ || now - last_arrival_ < kSilencePatience) return;
  next_timestamp_.reset();
  pause(kLongestPauseMs, last_arrival_ + std::chrono::milliseconds(kLongestPauseMs));
}

void PacketOrder::restart(Time now) {
  release(now, true);
  if (std::exchange(next_timestamp_, std::nullopt)) pause(kLongestPauseMs, now);
  series_.reset();
}

}  // namespace tercet::mixer
