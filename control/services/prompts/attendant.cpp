#include "control/services/prompts/attendant.hpp"

namespace tercet::services {
namespace {

using rtp::Medium;

/// In a queue that moves fast, not every place is said.
constexpr Duration kLeastSpacing = 2s;

/// Hold comes before waiting, medium by medium.
void announce(focus::Participant& party, const Phrasebook& phrases, focus::Announcement announcement) {
  const MediaSet& hold = party.controls().hold;
  if (hold[Medium::audio]) announcement.sound = phrases.sound(&Phrases::hold_sound);
  if (hold[Medium::video]) announcement.card = phrases.text(Phrase::held);
  party.announce(std::move(announcement));
}

std::string words_for(const Attendant::Situation& situation, const Phrasebook& phrases) {
  if (situation.wait == Wait::on_hold) return phrases.text(Phrase::held);
  if (situation.wait == Wait::for_interpreter) return phrases.text(Phrase::interpreter);
  if (situation.wait == Wait::without_interpreter) return phrases.text(Phrase::no_interpreter);
  return situation.place > 0 ? phrases.text(Phrase::queued, std::to_string(situation.place))
                             : phrases.text(Phrase::waiting);
}

Recording sound_for(Wait wait, const Phrasebook& phrases) {
  if (wait == Wait::without_interpreter) return beeps(3);
  return phrases.sound(wait == Wait::for_answer ? &Phrases::waiting_sound
                       : wait == Wait::on_hold  ? &Phrases::hold_sound
                                                : &Phrases::interpreter_sound);
}

}  // namespace

Phrasebook phrasebook_for(const Workplace& place, const focus::Participant& party, sdp::Tags languages) {
  const auto& stated = party.call().media().languages();
  sdp::add_tags(languages, stated[Medium::text].receive);
  sdp::add_tags(languages, sdp::all_tags(stated));
  languages.push_back(place.settings.psap.language);
  return {place.settings.messages, languages};
}

bool reads(const focus::Participant& party) {
  return party.connected() && (party.has(Medium::text) || party.gets_copies());
}

void tell(const focus::Participant& party, const std::string& line) {
  if (party.has(Medium::text) || party.gets_copies())
    party.conference().say(line + std::string(codecs::t140::kNewLine), &party);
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

std::string Attendant::greet(const Workplace& place, const focus::Participant& party, const Needs& needs) {
  const Phrasebook phrases = phrasebook_for(place, party, needs.reads());
  sounds_.clear();
  sound_ends_.reset();
  wait_ = Wait::none;
  std::string words;
  const auto add = [&](Phrase phrase, Recording Phrases::* sound) {
    words.append(words.empty() ? "" : " ").append(phrases.text(phrase));
    if (Recording recording =
            party.has(Medium::audio) && !party.is_tty() ? phrases.recording(sound) : nullptr)
      sounds_.push_back(std::move(recording));
  };
  if (place.settings.psap.greeting) add(Phrase::greeting, &Phrases::greeting_sound);
  if (place.settings.psap.first_question) add(Phrase::first_question, &Phrases::first_question_sound);
  if (words.empty()) return words;
  tell(party, words);
  if (party.has(Medium::video) && (!party.has(Medium::text) || !needs.sign_languages().empty())) {
    greeting_card_ = words;
    greeting_ends_ = place.now() + kGreetingTime;
  }
  return party.has(Medium::text) || party.has(Medium::video) || !sounds_.empty() ? words : "";
}

Recording Attendant::sound_at(Time now) {
  if (sound_ends_ && now >= *sound_ends_) {
    sounds_.pop_front();
    sound_ends_.reset();
  }
  if (sounds_.empty()) return nullptr;
  if (!sound_ends_) sound_ends_ = now + sounds_.front()->length();
  return sounds_.front();
}

Time Attendant::remind(const Workplace& place, const focus::Participant& party, const std::string& words,
                       std::size_t position) {
  // Each message may cost its reader money, or give them away. And that there is no interpreter is said only
  // once, since the two may well be getting on without one.
  const bool once = party.by_messages() || wait_ == Wait::without_interpreter;
  if (!party.has(Medium::text) || (last_said_ && once)) return kNever;
  const bool moved = position > 0 && position != place_said_;
  const Time due =
      last_said_ ? *last_said_ + (moved ? kLeastSpacing : place.settings.psap.reminder) : place.now();
  if (place.now() < due) return due;
  tell(party, words);
  last_said_ = place.now();
  place_said_ = position;
  return place.now() + place.settings.psap.reminder;
}

Time Attendant::attend(const Workplace& place, focus::Participant& party, Situation situation,
                       const sdp::Tags& languages) {
  const Phrasebook phrases = phrasebook_for(place, party, languages);
  const bool waits = situation.wait != Wait::none;
  if (const Wait before = std::exchange(wait_, situation.wait); before != wait_) {
    if (before == Wait::on_hold && wait_ != Wait::for_answer && !situation.ending)
      tell(party, phrases.text(Phrase::resumed));
    last_said_.reset();
    if (before != Wait::none) {
      sounds_.clear();
      sound_ends_.reset();
    }
    if (waits) sounds_.push_back(sound_for(wait_, phrases));
  }
  if (place.now() >= greeting_ends_) greeting_card_.clear();
  focus::Announcement announcement{.waiting = situation.unread || wait_ == Wait::for_answer,
                                   .sound = party.has(Medium::audio) ? sound_at(place.now()) : nullptr,
                                   .card = greeting_card_};
  Time due = std::min(announcement.sound ? sound_ends_.value_or(kNever) : kNever,
                      greeting_card_.empty() ? kNever : greeting_ends_);
  if (waits) {
    const std::string words = words_for(situation, phrases);
    announcement.card.append(greeting_card_.empty() ? "" : " ").append(words);
    if (situation.alone) announcement.sound = sound_for(wait_, phrases);
    due = std::min(due, remind(place, party, words, situation.place));
  }
  announce(party, phrases, std::move(announcement));
  return due;
}

}  // namespace tercet::services
