// How a room's audio trades cost against quality.
#pragma once

#include "codecs/audio.hpp"

namespace tercet::mixer {

struct AudioSettings {
  bool gate = true;         ///< See gate.hpp.
  bool opus_relay = true;   ///< See opus_stream.hpp.
  bool hold_music = false;  ///< A party who holds is heard though others could talk to each other.
  int opus_complexity = codecs::OpusOptions().complexity;
};

}  // namespace tercet::mixer
