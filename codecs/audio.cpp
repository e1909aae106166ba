#include "codecs/audio.hpp"

#include <algorithm>

#include "codecs/opus.hpp"
#include "codecs/telephony.hpp"

namespace tercet::codecs {

int packet_duration(AudioCodec codec, Bytes payload) {
  if (codec == AudioCodec::opus) return opus_duration(payload);
  constexpr int kBytesPerMs = 8;  // G.711 and G.722 both run at 64 kbit/s.
  if (payload.size() > kLongestPacketMs * kBytesPerMs) return 0;
  return static_cast<int>(payload.size()) * (kFullRate / 1000 / kBytesPerMs);
}

bool carries_fec(AudioCodec codec, Bytes payload) {
  return codec == AudioCodec::opus && opus_has_fec(payload);
}

bool is_background(AudioCodec codec, Bytes payload) {
  return codec == AudioCodec::opus && opus_is_background(payload);
}

int usable_packet_ms(AudioCodec codec, int wanted_ms) {
  const int ms = std::clamp(wanted_ms, 10, 60);
  const int step = codec == AudioCodec::opus && ms > 20 ? 20 : 10;
  return ms - ms % step;
}

std::unique_ptr<AudioDecoder> make_decoder(AudioCodec codec, int rate) {
  return codec == AudioCodec::opus ? make_opus_decoder(rate) : make_telephony_decoder(codec);
}

std::unique_ptr<AudioEncoder> make_encoder(AudioCodec codec, int rate, const OpusOptions& opus) {
  return codec == AudioCodec::opus ? std::make_unique<OpusEncoder>(rate, opus)
                                   : make_telephony_encoder(codec);
}

}  // namespace tercet::codecs
