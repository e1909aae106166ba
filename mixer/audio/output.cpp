#include "mixer/audio/output.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {
/// Opus adds FEC only when it expects loss, and the first report is seconds away.
constexpr int kAssumedLossPercent = 5;
}  // namespace

void AudioOutput::configure(const rtp::AudioFormat& format, int mix_rate) {
  const int rate = codecs::working_rate(format.codec, mix_rate);
  const bool new_encoder =
      !encoder_ || format.codec != format_.codec || format.opus != format_.opus || rate != rate_;
  if (new_encoder) {
    auto opus = format.codec == codecs::AudioCodec::opus
                    ? std::make_unique<SharedEncoder>(rate, format.opus, counters_)
                    : nullptr;
    opus_ = opus.get();
    encoder_ = opus ? std::move(opus) : codecs::make_encoder(format.codec, rate);
    encoder_->expect_loss(format.opus.fec ? kAssumedLossPercent : 0);
    pending_.clear();
  }
  if (new_encoder || mix_rate != mix_rate_) {
    resampler_.reset();
    if (rate != mix_rate) resampler_.emplace(mix_rate, rate);
  }
  format_ = format;
  mix_rate_ = mix_rate;
  rate_ = rate;
  clock_rate_ = codecs::info(format.codec).clock_rate;
  packet_samples_ =
      static_cast<std::size_t>(codecs::usable_packet_ms(format.codec, format.packet_ms) * rate / 1000);
  staggers_ = packet_samples_ % frame_samples(rate) != 0;
  if (staggers_) late_payload_.reserve(rtp::kMaxPayload);
  if (packet_samples_ != frame_samples(rate)) pending_.reserve(packet_samples_ + frame_samples(rate));
}

void AudioOutput::on_report(const rtp::ReportBlock& block) {
  if (!encoder_) return;
  loss_percent_ = std::max((block.fraction_lost * 100 + 255) / 256, loss_percent_ * 3 / 4);
  encoder_->expect_loss(loss_percent_);
}

void AudioOutput::keep_alive(Time now) {
  const auto earlier = static_cast<int>((packet_samples_ - 1) / frame_samples(rate_));
  for (int back = earlier; back >= 0; --back)
    push(std::span(kSilence).first(frame_samples(mix_rate_)), now - back * kTick);
  send_late();
}

void AudioOutput::send_late() {
  if (late_due_ == kNever) return;
  late_.payload = late_payload_;
  session_.send(late_, timestamp_, std::exchange(late_due_, kNever) - kTick / 2);
}

void AudioOutput::push(std::span<const std::int16_t> frame, Time now) {
  send_late();
  const std::int64_t ticks =
      last_tick_ ? std::max<std::int64_t>((now - *last_tick_ + kTick / 2) / kTick, 1) : 1;
  last_tick_ = now;
  timestamp_ += static_cast<std::uint32_t>(ticks * to_ticks(kTick, clock_rate_));
  if (ticks != 1) {
    pending_.clear();
    marker_ = true;
  }

  std::array<std::int16_t, kMaxFrame> storage;
  const std::span<std::int16_t> own = std::span(storage).first(frame_samples(rate_));
  if (resampler_) {
    resampler_->convert(frame, own);
    frame = own;
  }
  const std::optional<DtmfPlayer::Frame> key = dtmf_.idle() ? std::nullopt : std::optional(dtmf_.next());
  if (key && !format_.dtmf_type) {
    if (!resampler_) std::ranges::copy(frame, own.begin());
    add_tones(*key, rate_, own);
    frame = own;
  }

  if (pending_.empty()) {
    const auto rest = send_packets(frame, now);
    pending_.assign(rest.begin(), rest.end());
  } else {
    pending_.insert(pending_.end(), frame.begin(), frame.end());
    pending_.erase(pending_.begin(), pending_.end() - std::ssize(send_packets(pending_, now)));
  }
  if (key && format_.dtmf_type) send_event(*key, now);
}

/// `pcm` ends where the current frame does. Returns what is too short for a packet.
std::span<const std::int16_t> AudioOutput::send_packets(std::span<const std::int16_t> pcm, Time now) {
  for (; pcm.size() >= packet_samples_; pcm = pcm.subspan(packet_samples_)) {
    std::array<std::uint8_t, rtp::kMaxPayload> payload;
    const std::size_t size = encoder_->encode(pcm.first(packet_samples_), payload);
    if (size == 0) continue;
    const rtp::Packet packet{
        .payload_type = format_.type,
        .marker = std::exchange(marker_, false),
        .timestamp = timestamp_ - static_cast<std::uint32_t>(std::ssize(pcm) * clock_rate_ / rate_),
        .payload = {payload.data(), size}};
    if (!staggers_ || pcm.size() != packet_samples_) {
      session_.send(packet, timestamp_, now);
      continue;
    }
    late_ = packet;
    late_payload_.assign(packet.payload.begin(), packet.payload.end());
    late_due_ = now + kTick / 2;
  }
  return pcm;
}

void AudioOutput::send_event(const DtmfPlayer::Frame& key, Time now) {
  if (key.first) event_timestamp_ = timestamp_ - static_cast<std::uint32_t>(to_ticks(kTick, clock_rate_));
  constexpr std::int64_t kLongestSegment = 0xFFFF;
  const std::int64_t ticks = to_ticks(key.length, format_.dtmf_clock_rate);
  const std::int64_t earlier_segments = (ticks - 1) / kLongestSegment * kLongestSegment;
  const auto payload = rtp::write_event(
      {key.code, key.ends_sent > 0, key.volume, static_cast<std::uint16_t>(ticks - earlier_segments)});
  session_.send({.payload_type = format_.dtmf_type.value_or(0),
                 .marker = key.first,
                 .timestamp = event_timestamp_ + static_cast<std::uint32_t>(earlier_segments),
                 .payload = payload},
                timestamp_, now);
}

}  // namespace tercet::mixer
