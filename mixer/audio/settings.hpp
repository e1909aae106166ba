// How a room's audio trades cost against quality.
#pragma once

#include "codecs/audio.hpp"

namespace tercet::mixer {

struct AudioSettings {
  bool gate = true;        ///< See gate.hpp.
  bool opus_relay = true;  ///< See opus_stream.hpp.
  int opus_complexity = codecs::OpusOptions().complexity;
};

}  // namespace tercet::mixer
