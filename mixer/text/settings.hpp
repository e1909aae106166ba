// How text is merged for receivers without `a=rtt-mixer` (RFC 9071 §4.2.2).
#pragma once

#include "rtp/time.hpp"

namespace tercet::mixer {

struct TextSettings {
  Duration pause = 10s;      ///< An author who is quiet this long loses the turn.
  Duration max_wait = 60s;   ///< After this wait, the turn changes at the next space.
  Duration word_wait = 15s;  ///< And after this much more, anywhere.
  bool csrc_for_unaware = false;
};

}  // namespace tercet::mixer
