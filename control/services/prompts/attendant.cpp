#include "control/services/prompts/attendant.hpp"

namespace tercet::services {
namespace {

using rtp::Medium;

/// In a queue that moves fast, not every place is said.
constexpr Duration kLeastSpacing = 2s;

/// Hold comes before waiting, medium by medium.
void announce(focus::Participant& party, const Phrasebook& phrases, focus::Announcement announcement) {
  const MediaSet& hold = party.controls().hold;
  if (hold[Medium::audio]) announcement.sound = phrases.sound(true);
  if (hold[Medium::video]) announcement.card = phrases.text(Phrase::held);
  party.announce(std::move(announcement));
}

}  // namespace

Phrasebook phrasebook_for(const Workplace& place, const focus::Participant& party, sdp::Tags languages) {
  const auto& stated = party.call().media().languages();
  sdp::add_tags(languages, stated[Medium::text].receive);
  sdp::add_tags(languages, sdp::all_tags(stated));
  languages.push_back(place.settings.psap.language);
  return {place.settings.messages, languages};
}

void tell(const focus::Participant& party, const std::string& line) {
  if (party.has(Medium::text)) party.conference().say(line + std::string(codecs::t140::kNewLine), &party);
}

void set_controls(const Workplace& place, focus::Participant& party, const focus::Controls& controls,
                  const sdp::Tags& languages) {
  const focus::Controls before = party.controls();
  party.control(controls);
  const Phrasebook phrases = phrasebook_for(place, party, languages);
  if (before.hold != controls.hold) announce(party, phrases, {.waiting = party.announcement().waiting});
  if (before.hold[Medium::text] != controls.hold[Medium::text])
    tell(party, phrases.text(controls.hold[Medium::text] ? Phrase::held : Phrase::resumed));
  if (before.silences(Medium::text) != controls.silences(Medium::text) && !controls.monitor)
    tell(party, phrases.text(controls.silences(Medium::text) ? Phrase::muted : Phrase::unmuted));
}

Time Attendant::attend(const Workplace& place, focus::Participant& party, Situation situation,
                       const sdp::Tags& languages) {
  const Phrasebook phrases = phrasebook_for(place, party, languages);
  if (!situation.waiting) {
    announce(party, phrases, {.waiting = situation.unread});
    *this = {};
    return kNever;
  }
  const std::string words = situation.place > 0
                                ? phrases.text(Phrase::queued, std::to_string(situation.place))
                                : phrases.text(Phrase::waiting);
  announce(party, phrases, {true, situation.alone ? phrases.sound(false) : nullptr, words});
  // Each message may cost its reader money, or give them away.
  if (!party.has(Medium::text) || (last_said_ && party.by_messages())) return kNever;

  const bool moved = situation.place > 0 && situation.place != place_said_;
  const Time due =
      last_said_ ? *last_said_ + (moved ? kLeastSpacing : place.settings.psap.reminder) : place.now();
  if (place.now() < due) return due;
  tell(party, words);
  last_said_ = place.now();
  place_said_ = situation.place;
  return place.now() + place.settings.psap.reminder;
}

}  // namespace tercet::services
