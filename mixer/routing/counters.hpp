// What one shard's rooms count.
#pragma once

#include "rtp/counters.hpp"
#include "rtp/formats.hpp"

namespace tercet::mixer {

struct Counters {
  rtp::PerMedium<rtp::TrafficCounters> traffic;
  rtp::Counter audio_concealed;  ///< Frames with invented audio in them.
  rtp::Counter audio_discarded;  ///< Packets that came late or twice.
  rtp::Counter
      opus_decoded;  ///< Packets, like the next: the work that the gate, sharing and relaying have left.
  rtp::Counter opus_encoded;
  rtp::Counter text_characters;
  rtp::Counter text_marks_received;  ///< Loss marks made for text that never reached us.
  rtp::Counter text_marks_dropped;   ///< Loss marks made for text that a receiver could not take in time.
  rtp::Counter keyframe_requests;
};

}  // namespace tercet::mixer
