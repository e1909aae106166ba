// G.711 and G.722, with concealment by pitch repetition. Use them by way of codecs/audio.hpp.
#pragma once

#include "codecs/audio.hpp"

namespace tercet::codecs {

std::unique_ptr<AudioDecoder> make_telephony_decoder(AudioCodec codec);
std::unique_ptr<AudioEncoder> make_telephony_encoder(AudioCodec codec);

}  // namespace tercet::codecs
