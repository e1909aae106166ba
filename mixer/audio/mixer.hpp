// A room's audio: each party hears the sum of all the others, unless the routes set it apart.
#pragma once

#include "mixer/audio/echo.hpp"
#include "mixer/audio/gain.hpp"
#include "mixer/audio/limiter.hpp"
#include "mixer/audio/port.hpp"
#include "mixer/audio/settings.hpp"
#include "mixer/routing/identity.hpp"
#include "mixer/routing/routes.hpp"

namespace tercet::mixer {

class AudioMixer {
 public:
  /// Told of each telephone key as it goes down.
  using OnKey = std::function<void(Seat seat, char key)>;

  AudioMixer(const Routes& routes, const AudioSettings& settings, Counters& counters, OnKey on_key)
      : routes_(routes), settings_(settings), counters_(counters), on_key_(std::move(on_key)) {}

  /// Adds the party if it is new.
  void configure(Seat seat, rtp::Session& session, rtp::AudioFormat format, const Identity& identity,
                 Time now);
  void remove(Seat seat);
  /// Takes a party's gain and sound, and notes what has changed in the routes.
  void direct(Seat seat, const Routing& routing, Time now);
  /// See AudioPort::set_tap(). Only if it is `in_the_way` does the tap change what the party says and hears.
  void tap(Seat seat, AudioTap* tap, bool in_the_way, std::function<AudioTap&()> make);
  /// A key that came by signalling.
  void press(Seat seat, char key, Duration length, Time now);
  /// Null if the party has no audio.
  AudioPort* port_of(Seat seat);

  /// Mixes and sends one frame, unless it is dozing. See OpusStream::Hint for `hurried`.
  void tick(Time now, bool hurried);

  /// Nobody has sent audio for some seconds, so it needs no ticks. It sends a packet now and then, which
  /// keeps NAT bindings and the phones' own timeouts alive.
  [[nodiscard]] bool dozing() const { return next_keep_alive_ != kNever; }
  /// Call it when packets may have come while it was dozing.
  void rouse();
  void advance(Time now);
  [[nodiscard]] Time deadline() const { return std::min(next_keep_alive_, half_tick_); }

  /// A rough guess at what a tick takes on a server core, once the room has the usual three parties or more.
  [[nodiscard]] Duration expected_work() const;

  /// Fetches the parties' state ahead of a tick: first the parties, then what they point to.
  void prefetch(bool deep) const;

 private:
  struct Party {
    Party(Seat party_seat, rtp::Session& session, Counters& counters)
        : seat(party_seat), port(session, counters) {}

    [[nodiscard]] bool talks() const { return own != kSilence.data(); }

    Seat seat;
    const std::int16_t* own = nullptr;  ///< Its part of this tick's sum.
    bool hears_common = false;          ///< The whole sum, since it has no part in it.
    bool emergency_caller = false;
    bool apart = false;  ///< It hears something else than the sum.
    bool plain = true;   ///< What it says goes into the sum as it is.
    std::array<std::uint16_t, 8>
        recent_levels{};  ///< They go to `levels` together, which is out of the cache.
    Limiter limiter;
    AudioPort port;
    const std::int16_t* whisper = nullptr;  ///< This tick's frame, if that is for one listener.
    Gain gain;
    AudioTap* tap = nullptr;
    std::shared_ptr<const Sound> sound;
    std::size_t frames_played = 0;
    std::uint64_t last_key = 0;
    EchoFinder::Levels levels{};
    EchoFinder echo;
  };

  [[nodiscard]] int needed_rate() const;
  void pass_keys(Party& from);
  void survey();
  void note_levels();
  void look_for_echoes();
  /// Adds up the parties' frames. True if any party that may receive has no part in the sum.
  bool collect(Time now, std::span<std::int32_t> sum);
  void mix_apart(Party& party, std::span<const std::int32_t> sum, std::span<std::int16_t> mix, Time now);
  void share_encoders(std::span<const std::int16_t> common, bool hurried);

  const Routes& routes_;
  const AudioSettings& settings_;
  Counters& counters_;
  std::vector<std::unique_ptr<Party>> parties_;
  std::vector<SharedEncoder*> encoders_;  ///< Of the parties with Opus.
  int rate_ = 8000;
  Gating gating_ = Gating::off;
  Limiter common_limiter_;
  bool had_listeners_ = false;
  Time last_activity_;
  Time next_keep_alive_ = kNever;
  Time half_tick_ = kNever;
  bool staggers_ = false;         ///< Some party's packets leave at the half tick too.
  std::size_t frames_noted_ = 0;  ///< Of the window in which echoes are looked for.
  OnKey on_key_;
};

}  // namespace tercet::mixer
