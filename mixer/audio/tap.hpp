// Stands between one party's audio and the mix, for a line that carries more than voice.
#pragma once

#include "rtp/formats.hpp"
#include "rtp/packet.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

class AudioTap {
 public:
  virtual ~AudioTap() = default;

  /// As it arrives. True if the next is wanted too, whatever it holds.
  virtual bool on_packet(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival) = 0;
  /// Changes what the party says in this tick. Returns whether `frame` then holds sound.
  virtual bool filter(std::span<std::int16_t> frame, bool has_sound, Time now) = 0;
  /// True if it has filled `frame`, which the party then gets in place of the mix.
  virtual bool speak(std::span<std::int16_t> frame, int rate, Time now) = 0;
};

}  // namespace tercet::mixer
