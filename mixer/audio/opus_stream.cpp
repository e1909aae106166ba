#include "mixer/audio/opus_stream.hpp"

#include <algorithm>

#include "mixer/audio/frame.hpp"
#include "mixer/audio/kernels.hpp"
#include "rtp/wire.hpp"

namespace tercet::mixer {
namespace {

/// After this much silence the codec's filters have died away.
constexpr std::size_t kFramesBeforeRest = 4;
/// What the encoder needs to come close to the decoder's state.
constexpr std::size_t kPrimingFrames = 3;
/// Once there has been a mix, a talker must be alone this long. A pause in double talk is shorter.
constexpr int kFramesAloneBeforeRelay = 50;
constexpr std::size_t kLargestRelayed = 200;
constexpr int kHighestRelayedBitrate = kLargestRelayed * 8 * 50;

}  // namespace

OpusStream::OpusStream(int rate, const codecs::OpusOptions& options)
    : codec_(rate, options, codecs::OpusEncoder::Input::mix),
      rate_(rate),
      options_(options),
      relayed_(kPrimingFrames * frame_samples(rate)) {
  payload_.reserve(rtp::kMaxPayload);
}

void OpusStream::expect_loss(int percent) { codec_.expect_loss(loss_percent_ = percent); }

void OpusStream::encode(std::span<const std::int16_t> pcm) {
  std::array<std::uint8_t, rtp::kMaxPayload> bytes;
  payload_.assign(bytes.begin(), bytes.begin() + codec_.encode(pcm, bytes));
}

/// The talker's encoder knows nothing of this listener's limits, or of the loss on the way to it.
bool OpusStream::may_relay(const Hint& hint) const {
  return codecs::opus_is_plain_speech(hint.source) && hint.source.size() <= kLargestRelayed &&
         rate_ == codecs::kFullRate && options_.max_playback_rate >= codecs::kFullRate &&
         options_.max_bitrate >= kHighestRelayedBitrate &&
         (loss_percent_ == 0 || !options_.fec || hint.hurried);
}

void OpusStream::relay(std::span<const std::int16_t> pcm, Bytes source) {
  if (std::exchange(mode_, Mode::relaying) != Mode::relaying) std::ranges::fill(relayed_, 0);
  std::ranges::copy(pcm, std::shift_left(relayed_.begin(), relayed_.end(), std::ssize(pcm)));
  payload_.assign(source.begin(), source.end());
}

/// The encoder's output lags its input, and relayed packets did not. So that much sound is played twice, and
/// the join is a cross-fade.
int OpusStream::take_over(std::span<const std::int16_t> pcm) {
  const std::size_t lag = codecs::opus_lookahead(rate_);
  const std::size_t frame = frame_samples(rate_);
  if (pcm.size() != frame || peaks_[0] < kFaintPeak) {
    encode(pcm);
    return 1;
  }
  std::ranges::copy(pcm.first(lag),
                    std::shift_left(relayed_.begin(), relayed_.end(), static_cast<std::ptrdiff_t>(lag)));
  for (std::size_t i = 0; i < kPrimingFrames; ++i) encode(std::span(relayed_).subspan(i * frame, frame));

  const std::span<std::int16_t> joined = std::span(relayed_).first(frame);
  std::ranges::copy(pcm, joined.begin());
  cross_fade(pcm.subspan(lag), joined.first(frame - lag));
  encode(joined);
  return kPrimingFrames + 1;
}

int OpusStream::advance(std::span<const std::int16_t> pcm, const Hint& hint) {
  const std::int32_t peak = kernels::peak(pcm);
  const std::int32_t before = std::max(peaks_[0], peaks_[1]);
  peaks_ = {peaks_[1], peak};
  const bool same_length = std::exchange(packet_samples_, pcm.size()) == pcm.size();
  silent_samples_ = peak == 0 ? silent_samples_ + pcm.size() : 0;
  frames_alone_ = may_relay(hint) ? std::min(frames_alone_ + 1, kFramesAloneBeforeRelay) : 0;

  const bool good_moment = before < kFaintPeak ||
                           (std::max(before, peak) < kQuietPeak && frames_alone_ == kFramesAloneBeforeRelay);
  if (frames_alone_ > 0 && (mode_ == Mode::relaying || good_moment || hint.hurried)) {
    relay(pcm, hint.source);
    silent_samples_ = 0;
    return 0;
  }
  if (mode_ == Mode::resting && peak == 0 && same_length) return 0;
  if (std::exchange(mode_, Mode::encoding) == Mode::relaying && !hint.hurried) return take_over(pcm);
  encode(pcm);
  if (silent_samples_ >= kFramesBeforeRest * frame_samples(rate_)) mode_ = Mode::resting;
  return 1;
}

}  // namespace tercet::mixer
