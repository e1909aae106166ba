#include "codecs/opus.hpp"

#include <opus.h>

#include <algorithm>
#include <new>

namespace tercet::codecs {
namespace {

constexpr int kComplexity = 5;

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

/// What RFC 7587 §3.1.1 gives for speech, and enough on top for the encoder to add FEC.
int bitrate_for(int rate) {
  if (rate <= 8000) return 20000;
  return rate <= 16000 ? 24000 : 32000;
}

class Encoder final : public AudioEncoder {
 public:
  Encoder(int rate, const OpusOptions& options)
      : state_(opus_encoder_create(rate, 1, OPUS_APPLICATION_VOIP, nullptr), opus_encoder_destroy) {
    if (!state_) throw std::bad_alloc();
    const int heard = std::min(rate, options.max_playback_rate);
    opus_encoder_ctl(state_.get(), OPUS_SET_COMPLEXITY(kComplexity));
    opus_encoder_ctl(state_.get(), OPUS_SET_MAX_BANDWIDTH(bandwidth_for(heard)));
    opus_encoder_ctl(state_.get(),
                     OPUS_SET_BITRATE(std::clamp(options.max_bitrate, 6000, bitrate_for(heard))));
    opus_encoder_ctl(state_.get(), OPUS_SET_INBAND_FEC(options.fec ? 1 : 0));
  }

  std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) override {
    const int size =
        opus_encode(state_.get(), pcm.data(), static_cast<int>(pcm.size()), payload.data(), length(payload));
    return static_cast<std::size_t>(std::max(size, 0));
  }

  void expect_loss(int percent) override {
    opus_encoder_ctl(state_.get(), OPUS_SET_PACKET_LOSS_PERC(std::clamp(percent, 0, 30)));
  }

 private:
  std::unique_ptr<OpusEncoder, void (*)(OpusEncoder*)> state_;
};

}  // namespace

int opus_duration(Bytes payload) {
  return payload.empty()
             ? 0
             : std::max(opus_packet_get_nb_samples(payload.data(), length(payload), kFullRate), 0);
}

bool opus_has_fec(Bytes payload) {
  if (payload.size() < 2 || (payload[0] & 0x80) != 0) return false;  // CELT-only modes have none.
  std::array<const unsigned char*, 48> frames{};
  std::array<opus_int16, 48> sizes{};
  if (opus_packet_parse(payload.data(), length(payload), nullptr, frames.data(), sizes.data(), nullptr) < 1 ||
      sizes[0] == 0) {
    return false;
  }
  // The frame opens with one voice flag per 20 ms, then the LBRR flag (RFC 6716 §4.2.3).
  const int voice_flags = std::max(1, opus_packet_get_samples_per_frame(payload.data(), kFullRate) / 960);
  return (frames[0][0] & (0x80 >> voice_flags)) != 0;
}

std::unique_ptr<AudioDecoder> make_opus_decoder(int rate) { return std::make_unique<Decoder>(rate); }

std::unique_ptr<AudioEncoder> make_opus_encoder(int rate, const OpusOptions& options) {
  return std::make_unique<Encoder>(rate, options);
}

}  // namespace tercet::codecs
