// What the controller decides about one leg's place in its room.
#pragma once

#include <memory>

#include "mixer/routing/identity.hpp"
#include "mixer/routing/sound.hpp"
#include "rtp/formats.hpp"

namespace tercet::mixer {

/// For one medium. `Party` is how the one listener is named.
template <class Party>
struct Reach {
  bool muted = false;  ///< Nothing from the leg goes to anybody.
  bool deaf = false;   ///< Nothing from other parties goes to the leg.
  bool held = false;   ///< Both, except that its text is kept and passed on afterwards.
  /// What it sends goes to this party alone, who may be itself.
  std::optional<Party> only_to;
  bool operator==(const Reach&) const = default;
};

/// How a party's text comes and goes.
enum class Writing : std::uint8_t { real_time, tty, sms, message };

enum class TtyMode : std::uint8_t {
  detect,
  never,
  dialling,  ///< A TTY that has not answered yet. Text for it is stored.
  called,    ///< It has answered, and speaks first.
  on,
};

struct Routing {
  rtp::PerMedium<Reach<LegId>> reach;
  bool hidden = false;      ///< Those who do not receive it get no tile, name or label for it.
  bool waiting = false;     ///< Its text is also kept for all who join meanwhile.
  bool catches_up = false;  ///< Each device of its gets all that has been said in the open so far.
  float gain = 1;
  std::optional<LegId> pinned;  ///< With `layout`, it takes the place of the leg's own wishes.
  std::optional<Layout> layout;
  std::shared_ptr<const Sound> sound;  ///< Played to the leg, over and over.
  std::string card;                    ///< Shown to the leg, below anybody whom it sees.
  // These count only while the leg has no real-time text.
  TtyMode tty = TtyMode::detect;
  std::string tty_greeting;
  std::optional<Writing> messages;
  bool names_authors = false;  ///< In each message, so that nobody's words can pass for the bridge's.
  bool operator==(const Routing&) const = default;
};

/// How far an offer and answer have come.
enum class Exchange : std::uint8_t {
  accepted,  ///< We have sent the 200 that begins the call.
  answered,  ///< We have sent a 200 to a later INVITE or UPDATE.
  offered,   ///< We have sent a new offer.
  settled,   ///< Both ends know the outcome.
};

/// Text that comes from no leg.
struct Remark {
  std::string author;        ///< Empty for the bridge itself.
  std::string text;          ///< Cleaned T.140.
  bool to_all = false;       ///< Otherwise to the leg that it is sent with.
  std::uint32_t writer = 0;  ///< Tells authors apart, even those of one name.
};

}  // namespace tercet::mixer
