// Tells people, in every medium that they have, that they are waiting, on hold or muted.
#pragma once

#include "control/services/workplace.hpp"

namespace tercet::services {

/// `languages` come before those in the party's own session description.
Phrasebook phrasebook_for(const Workplace& place, const focus::Participant& party, sdp::Tags languages);

/// One line of text to one party.
void tell(const focus::Participant& party, const std::string& line);

/// Changes a party's controls, and tells them what they could not know otherwise.
void set_controls(const Workplace& place, focus::Participant& party, const focus::Controls& controls,
                  const sdp::Tags& languages);

/// Looks after one party for as long as they may have to wait.
class Attendant {
 public:
  struct Situation {
    bool waiting = false;
    bool alone = false;     ///< So a sound disturbs no conversation.
    std::size_t place = 0;  ///< 0 if it means nothing.
    bool unread = false;    ///< Nobody who has taken the call can read their text yet.
  };

  /// Returns when to call it again, if nothing changes before.
  Time attend(const Workplace& place, focus::Participant& party, Situation situation,
              const sdp::Tags& languages);

 private:
  std::optional<Time> last_said_;
  std::size_t place_said_ = 0;
};

}  // namespace tercet::services
