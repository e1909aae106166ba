// A room's audio: each party hears the sum of all the others.
#pragma once

#include "mixer/audio/limiter.hpp"
#include "mixer/audio/port.hpp"
#include "mixer/routing/routes.hpp"

namespace tercet::mixer {

class AudioMixer {
 public:
  AudioMixer(const Routes& routes, Counters& counters) : routes_(routes), counters_(counters) {}

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, const rtp::AudioFormat& format);
  void remove(Seat seat);
  /// Null if the party has no audio.
  AudioPort* port_of(Seat seat);

  /// Mixes and sends one frame.
  void tick(Time now);

  /// Fetches the parties' state ahead of a tick: first the parties, then what they point to.
  void prefetch(bool deep) const;

 private:
  struct Party {
    Party(Seat party_seat, rtp::Session& session, Counters& counters)
        : seat(party_seat), port(session, counters) {}

    Seat seat;
    const std::int16_t* own = nullptr;  ///< Its part of this tick's sum.
    Limiter limiter;
    AudioPort port;
  };

  [[nodiscard]] int needed_rate() const;
  void pass_keys(Party& from);

  const Routes& routes_;
  Counters& counters_;
  std::vector<std::unique_ptr<Party>> parties_;
  int rate_ = 8000;
};

}  // namespace tercet::mixer
