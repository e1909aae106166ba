#include "control/services/agent_codes.hpp"

#include "control/services/prompts/attendant.hpp"

namespace tercet::services {

bool AgentCodes::confirm(const sip::Incoming& invite, const focus::Requester& who, Presence presence,
                         bool can_be_rung) {
  focus::Directory& directory = place_.focus.directory();
  focus::Conference& conference = directory.create_private(false, invite.flow);
  conference.two_party = true;
  focus::Participant* party =
      place_.focus.admission().seat(conference, invite, {.who = who, .ordinary = true}, false);
  if (party == nullptr) return false;
  party->answer();
  const auto [phrase, tones] = presence == Presence::on       ? std::pair(Phrase::logged_on, 1U)
                               : presence == Presence::paused ? std::pair(Phrase::paused, 2U)
                                                              : std::pair(Phrase::logged_off, 3U);
  const Phrasebook phrases = phrasebook_for(place_, *party, {});
  const bool in_vain = presence == Presence::on && !can_be_rung;
  const std::string words = phrases.text(phrase) + (in_vain ? " " + phrases.text(Phrase::unregistered) : "");
  if (!party->has(rtp::Medium::text)) place_.focus.messaging().copy_text_to(*party);
  party->announce({.sound = beeps(in_vain ? 3 : tones), .card = words});
  tell(*party, words);
  const mixer::RoomId room = conference.room();
  running_.try_emplace(room, place_.timers()).first->second.start(kLength, [&directory, room] {
    directory.find(room)->end("the code has been taken");
  });
  return true;
}

}  // namespace tercet::services
