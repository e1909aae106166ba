#include "codecs/opus.hpp"

#include <opus.h>

#include <algorithm>
#include <new>
#include <stdexcept>
#include <utility>

namespace tercet::codecs {
namespace {

int length(Bytes bytes) { return static_cast<int>(bytes.size()); }

class Decoder final : public AudioDecoder {
 public:
  explicit Decoder(int rate) : state_(opus_decoder_create(rate, 1, nullptr), opus_decoder_destroy) {
    if (!state_) throw std::bad_alloc();
  }

  void decode(Bytes payload, std::span<std::int16_t> pcm) override {
    if (!run(payload, pcm, false)) conceal(pcm);
  }
  void recover(Bytes next, std::span<std::int16_t> pcm) override {
    if (!run(next, pcm, true)) conceal(pcm);
  }
  void conceal(std::span<std::int16_t> pcm) override {
    if (!run({}, pcm, false)) std::ranges::fill(pcm, 0);
  }

 private:
  bool run(Bytes payload, std::span<std::int16_t> pcm, bool fec) {
    const int wanted = static_cast<int>(pcm.size());
    return opus_decode(state_.get(), payload.data(), length(payload), pcm.data(), wanted, fec ? 1 : 0) ==
           wanted;
  }

  std::unique_ptr<OpusDecoder, void (*)(OpusDecoder*)> state_;
};

int bandwidth_for(int rate) {
  if (rate <= 8000) return OPUS_BANDWIDTH_NARROWBAND;
  if (rate <= 12000) return OPUS_BANDWIDTH_MEDIUMBAND;
  if (rate <= 16000) return OPUS_BANDWIDTH_WIDEBAND;
  return rate <= 24000 ? OPUS_BANDWIDTH_SUPERWIDEBAND : OPUS_BANDWIDTH_FULLBAND;
}

/// What RFC 7587 §3.1.1 gives for speech. libopus adds FEC only above a threshold, which is highest for the
/// least loss.
int bitrate_for(int rate, bool with_fec) {
  if (rate <= 8000) return 20000;
  if (rate <= 16000) return with_fec ? 26000 : 24000;
  return with_fec ? 35000 : 32000;
}

::OpusEncoder* encoder_in(std::vector<std::max_align_t>& state) {
  return reinterpret_cast<::OpusEncoder*>(state.data());
}

/// A packet's frames. In the speech modes each opens with one voice flag per 20 ms, then the flag for a copy
/// of the frame before (RFC 6716 §4.2.3).
struct Frames {
  explicit Frames(Bytes payload)
      : count(opus_packet_parse(payload.data(), length(payload), nullptr, starts.data(), sizes.data(),
                                nullptr)),
        is_speech_mode((payload[0] & 0x80) == 0),
        voice_flags(std::max(1, opus_packet_get_samples_per_frame(payload.data(), kFullRate) / 960)) {}

  std::array<const unsigned char*, 48> starts;
  std::array<opus_int16, 48> sizes;
  int count;
  bool is_speech_mode;
  int voice_flags;
};

}  // namespace

OpusEncoder::OpusEncoder(int rate, const OpusOptions& options, Input input)
    : state_(static_cast<std::size_t>(opus_encoder_get_size(1)) / sizeof(std::max_align_t) + 1),
      heard_rate_(std::min(rate, options.max_playback_rate)),
      options_(options) {
  ::OpusEncoder* encoder = encoder_in(state_);
  const int application = input == Input::mix ? OPUS_APPLICATION_AUDIO : OPUS_APPLICATION_VOIP;
  if (opus_encoder_init(encoder, rate, 1, application) != OPUS_OK)
    throw std::invalid_argument("Opus has no such rate");
  opus_encoder_ctl(encoder, OPUS_SET_SIGNAL(OPUS_SIGNAL_VOICE));
  opus_encoder_ctl(encoder, OPUS_SET_COMPLEXITY(options.complexity));
  opus_encoder_ctl(encoder, OPUS_SET_MAX_BANDWIDTH(bandwidth_for(heard_rate_)));
  opus_encoder_ctl(encoder, OPUS_SET_INBAND_FEC(options.fec ? 1 : 0));
  expect_loss(0);
}

std::size_t OpusEncoder::encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) {
  const int size = opus_encode(encoder_in(state_), pcm.data(), static_cast<int>(pcm.size()), payload.data(),
                               length(payload));
  return static_cast<std::size_t>(std::max(size, 0));
}

void OpusEncoder::expect_loss(int percent) {
  const int bitrate = bitrate_for(heard_rate_, options_.fec && percent > 0);
  opus_encoder_ctl(encoder_in(state_), OPUS_SET_BITRATE(std::clamp(options_.max_bitrate, 6000, bitrate)));
  opus_encoder_ctl(encoder_in(state_), OPUS_SET_PACKET_LOSS_PERC(std::clamp(percent, 0, 30)));
}

int opus_duration(Bytes payload) {
  return payload.empty()
             ? 0
             : std::max(opus_packet_get_nb_samples(payload.data(), length(payload), kFullRate), 0);
}

bool opus_has_fec(Bytes payload) {
  if (payload.size() < 2) return false;
  const Frames frames(payload);
  return frames.is_speech_mode && frames.count > 0 && frames.sizes[0] > 0 &&
         (frames.starts[0][0] & (0x80 >> frames.voice_flags)) != 0;
}

bool opus_is_background(Bytes payload) {
  constexpr int kLongestSilentFrame = 2;
  if (payload.empty()) return true;
  const Frames frames(payload);
  for (std::size_t i = 0; std::cmp_less(i, frames.count); ++i) {
    if (frames.sizes[i] <= kLongestSilentFrame) continue;
    if (!frames.is_speech_mode || frames.starts[i][0] >> (8 - frames.voice_flags) != 0) return false;
  }
  return true;
}

bool opus_is_plain_speech(Bytes payload) {
  // Wideband, and the two hybrids (RFC 6716 §3.1). A frame of one byte or none stands for a loss.
  return payload.size() > 2 && (payload[0] == 9 << 3 || payload[0] == 13 << 3 || payload[0] == 15 << 3);
}

std::unique_ptr<AudioDecoder> make_opus_decoder(int rate) { return std::make_unique<Decoder>(rate); }

}  // namespace tercet::codecs
