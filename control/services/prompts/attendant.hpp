// Tells people, in every medium that they have, that they are waiting, on hold or muted, and greets them.
#pragma once

#include <deque>

#include "control/services/workplace.hpp"

namespace tercet::services {

/// `languages` come before those in the party's own session description.
Phrasebook phrasebook_for(const Workplace& place, const focus::Participant& party, sdp::Tags languages);

/// Whether tell() reaches them.
bool reads(const focus::Participant& party);

/// One line of text to one party.
void tell(const focus::Participant& party, const std::string& line);

/// Changes a party's controls, and tells them what they could not know otherwise.
void set_controls(const Workplace& place, focus::Participant& party, const focus::Controls& controls,
                  const sdp::Tags& languages);

/// What somebody must be told, since they cannot just talk.
enum class Wait : std::uint8_t { none, for_answer, on_hold, for_interpreter, without_interpreter };

/// Looks after one party for as long as they may have to wait.
class Attendant {
 public:
  /// How long a greeting's card stays.
  static constexpr Duration kGreetingTime = 10s;

  struct Situation {
    Wait wait = Wait::none;
    bool alone = false;     ///< So a sound disturbs no conversation, and goes on. Otherwise it plays once.
    std::size_t place = 0;  ///< 0 if it means nothing.
    bool unread = false;    ///< Nobody who has taken the call can read their text yet.
    bool ending = false;
  };

  /// Returns when to call it again, if nothing changes before.
  Time attend(const Workplace& place, focus::Participant& party, Situation situation,
              const sdp::Tags& languages);
  /// Returns the words; empty if the party has no way to get them. attend() must follow.
  std::string greet(const Workplace& place, const focus::Participant& party, const Needs& needs);

 private:
  Recording sound_at(Time now);
  Time remind(const Workplace& place, const focus::Participant& party, const std::string& words,
              std::size_t position);

  Wait wait_ = Wait::none;
  std::optional<Time> last_said_;
  std::size_t place_said_ = 0;
  std::deque<Recording> sounds_;  ///< Each plays once.
  std::optional<Time> sound_ends_;
  std::string greeting_card_;
  Time greeting_ends_;
};

}  // namespace tercet::services
