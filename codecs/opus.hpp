// Opus through libopus. Use it by way of codecs/audio.hpp.
#pragma once

#include "codecs/audio.hpp"

namespace tercet::codecs {

int opus_duration(Bytes payload);
bool opus_has_fec(Bytes payload);
std::unique_ptr<AudioDecoder> make_opus_decoder(int rate);
std::unique_ptr<AudioEncoder> make_opus_encoder(int rate, const OpusOptions& options);

}  // namespace tercet::codecs
