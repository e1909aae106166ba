#include "codecs/telephony.hpp"

#include <spandsp/telephony.h>

#include <spandsp/plc.h>
#undef lrint  // spandsp's macros would break <cmath>.
#undef lrintf

#include <algorithm>
#include <utility>

#include "codecs/g711.hpp"
#include "codecs/g722.hpp"

namespace tercet::codecs {
namespace {

/// Repeats the last pitch period, of sound at 8 kHz.
class Concealer {
 public:
  Concealer() { plc_init(&plc_); }

  /// Takes real audio, and blends its start if it follows invented audio.
  void hear(std::span<std::int16_t> pcm) { plc_rx(&plc_, pcm.data(), static_cast<int>(pcm.size())); }

  void invent(std::span<std::int16_t> pcm) {
    // SpanDSP 0.0.6 unwraps its history with an overlapping memcpy, unless that has been done for it.
    std::ranges::rotate(plc_.history, std::begin(plc_.history) + plc_.buf_ptr);
    plc_.buf_ptr = 0;
    // plc_fillin begins with a cross-fade of up to PLC_PITCH_OVERLAP_MAX samples, whatever length it is
    // given.
    std::array<std::int16_t, PLC_PITCH_OVERLAP_MAX> least{};
    const auto target = pcm.size() < least.size() ? std::span<std::int16_t>(least) : pcm;
    plc_fillin(&plc_, target.data(), static_cast<int>(target.size()));
    if (target.data() != pcm.data()) std::copy_n(least.begin(), pcm.size(), pcm.begin());
  }

 private:
  plc_state_t plc_{};
};

/// It keeps its recent past as codes, and shows that to the concealer only after a loss. That is a third of
/// the memory to touch for each frame, and waiting for memory is most of what G.711 costs.
class G711Decoder final : public AudioDecoder {
 public:
  explicit G711Decoder(Law law) : law_(law) {}

  void decode(Bytes payload, std::span<std::int16_t> pcm) override {
    g711_decode(law_, payload, pcm);
    if (std::exchange(concealing_, false)) {
      concealer_->hear(pcm);
      return;
    }
    const Bytes fresh = payload.last(std::min(payload.size(), past_.size()));
    std::ranges::copy(fresh, std::shift_left(past_.begin(), past_.end(), std::ssize(fresh)));
    unshown_ = std::min(unshown_ + fresh.size(), past_.size());
  }

  void conceal(std::span<std::int16_t> pcm) override {
    if (unshown_ > 0) {
      std::array<std::int16_t, PLC_HISTORY_LEN> past{};
      g711_decode(law_, std::span(past_).last(unshown_), past);
      concealer_->hear(std::span(past).first(std::exchange(unshown_, 0)));
    }
    concealer_->invent(pcm);
    concealing_ = true;
  }

 private:
  Law law_;
  bool concealing_ = false;
  std::size_t unshown_ = 0;
  std::array<std::uint8_t, PLC_HISTORY_LEN> past_{};
  std::unique_ptr<Concealer> concealer_ = std::make_unique<Concealer>();
};

class G722Decoder final : public AudioDecoder {
 public:
  void decode(Bytes payload, std::span<std::int16_t> pcm) override {
    std::array<std::array<std::int16_t, g722::kLongestPayload>, 2> bands;
    const auto low = std::span(bands[0]).first(payload.size());
    decoder_.decode(payload, low, bands[1]);
    concealer_.hear(low);
    decoder_.join(low, bands[1], pcm);
  }

  void conceal(std::span<std::int16_t> pcm) override {
    static constexpr std::array<std::int16_t, g722::kLongestPayload> kNoHighBand{};
    std::array<std::int16_t, g722::kLongestPayload> storage;
    while (pcm.size() > 1) {
      const auto low = std::span(storage).first(std::min(pcm.size() / 2, storage.size()));
      concealer_.invent(low);
      decoder_.join(low, kNoHighBand, pcm);
      pcm = pcm.subspan(2 * low.size());
    }
  }

 private:
  g722::Decoder decoder_;
  Concealer concealer_;
};

class G711Encoder final : public AudioEncoder {
 public:
  explicit G711Encoder(Law law) : law_(law) {}

  std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) override {
    g711_encode(law_, pcm, payload);
    return pcm.size();
  }

 private:
  Law law_;
};

class G722Encoder final : public AudioEncoder {
 public:
  std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) override {
    if (pcm.size() / 2 > std::min(payload.size(), g722::kLongestPayload)) return 0;
    encoder_.encode(pcm, payload);
    return pcm.size() / 2;
  }

 private:
  g722::Encoder encoder_;
};

Law law_of(AudioCodec codec) { return codec == AudioCodec::pcmu ? Law::mu : Law::a; }

}  // namespace

std::unique_ptr<AudioDecoder> make_telephony_decoder(AudioCodec codec) {
  if (codec == AudioCodec::g722) return std::make_unique<G722Decoder>();
  return std::make_unique<G711Decoder>(law_of(codec));
}

std::unique_ptr<AudioEncoder> make_telephony_encoder(AudioCodec codec) {
  if (codec == AudioCodec::g722) return std::make_unique<G722Encoder>();
  return std::make_unique<G711Encoder>(law_of(codec));
}

}  // namespace tercet::codecs
