#include "control/services/cases/media_offers.hpp"

#include "control/services/prompts/attendant.hpp"

namespace tercet::services {

bool MediaOffers::hold_back(Typed typed) {
  if (text_ == Text::declined || held_bytes_ + typed.text.size() > kMaxHeldBytes) return false;
  held_bytes_ += typed.text.size() + 1;
  held_.push_back(std::move(typed));
  typed_ = true;
  return true;
}

void MediaOffers::release() {
  held_bytes_ = 0;
  const focus::Participant* caller = conference_.find(leg_);
  for (const Typed& typed : std::exchange(held_, {})) {
    if (caller != nullptr || !typed.to_caller_alone)
      conference_.say(typed.text, typed.to_caller_alone ? caller : nullptr, typed.author, typed.desk);
  }
}

/// EN 303 919 AEC-CM-03.
void MediaOffers::offer_text(focus::Participant& caller) {
  if (caller.has(rtp::Medium::text)) {
    typed_ = false;
    text_ = Text::not_offered;
    release();
  }
  if (!typed_) return;
  if (text_ == Text::not_offered) {
    text_ = Text::offered;
    caller.catch_up();
    caller.call().offer({{false, false, true}});
    place_.note(conference_.name(), "text offered", "");
  }
  if (text_ == Text::offered && caller.call().session().reoffering()) return;
  if (std::exchange(text_, Text::declined) == Text::offered)
    place_.note(conference_.name(), "text declined", "");
  typed_ = false;
  release();
  if (place_.now() < next_warning_) return;
  next_warning_ = place_.now() + place_.settings.psap.reminder;
  // To all, so that the console shows it too.
  const Phrasebook phrases(place_.settings.messages, {place_.settings.psap.language});
  conference_.say(phrases.text(Phrase::text_declined) + std::string(codecs::t140::kNewLine), nullptr);
}

void MediaOffers::review(focus::Participant& caller, const std::vector<focus::Participant*>& helpers) {
  if (std::exchange(leg_, caller.id()) != leg_) {
    had_ = focus::kNoMedia;
    text_ = Text::not_offered;
  }
  const MediaSet before = std::exchange(had_, caller.media());
  for (const focus::Participant* helper : helpers) {
    MediaSet lacking{};
    for (const rtp::Medium medium : rtp::kMedia) {
      lacking[medium] =
          had_[medium] && !before[medium] && !helper->has(medium) && helper->profile().terms.offered[medium];
    }
    // One who was called has just had the chance, unless the caller has changed since.
    const bool is_news = before != focus::kNoMedia;
    if (is_news && lacking != focus::kNoMedia && helper->connected() && !helper->sessionless())
      helper->call().offer(lacking);
  }
  offer_text(caller);
}

}  // namespace tercet::services
