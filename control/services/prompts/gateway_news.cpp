#include "control/services/prompts/gateway_news.hpp"

#include "control/services/prompts/attendant.hpp"

namespace tercet::services {

GatewayNews::GatewayNews(Workplace& place, std::function<void(mixer::RoomId, std::size_t)> on_said)
    : place_(place), on_said_(std::move(on_said)) {
  place.focus.services().observers.add(*this);
}

void GatewayNews::tell_others(const focus::Conference& conference, mixer::LegId about, Phrase phrase,
                              const std::string& filling) {
  std::size_t longest = 0;
  for (const focus::Participant& party : conference.parties()) {
    // Two message parties who cannot be reached would otherwise be told of each other for ever.
    if (party.id() == about || !party.connected() || (phrase == Phrase::undelivered && party.by_messages()))
      continue;
    const std::string line = phrasebook_for(place_, party, {}).text(phrase, filling);
    tell(party, line);
    longest = std::max(longest, line.size());
  }
  on_said_(conference.room(), longest);
}

void GatewayNews::on_left(const focus::Participant& party, focus::Departure how, const std::string& /*why*/) {
  // That one agent did not answer is no news to a caller who is still in the queue.
  const bool hunted = !party.connected() && party.profile().duty == focus::Duty::agent;
  if (!party.is_tty() || hunted || party.controls().monitor) return;
  const std::string name = party.caller().identity().name;
  if (how != focus::Departure::booted) {
    const bool normal = how == focus::Departure::departed && party.tty().signed_off;
    tell_others(party.conference(), party.id(),
                !party.connected() ? Phrase::tty_failed
                : normal           ? Phrase::tty_ended
                                   : Phrase::tty_cut,
                name);
  }
  if (!party.connected() || !party.tty().unsent) return;
  place_.note(party.conference().name(), "text did not reach a TTY", name);
  tell_others(party.conference(), party.id(), Phrase::tty_unsent, name);
}

void GatewayNews::on_notice(const focus::Participant& party, const mixer::Notice& notice) {
  const focus::Participant* reader =
      notice.kind == mixer::Notice::Kind::text_dropped ? party.conference().find(notice.shown) : nullptr;
  if (reader != nullptr)
    tell(party,
         phrasebook_for(place_, party, {}).text(Phrase::text_dropped, reader->caller().identity().name));
}

void GatewayNews::on_undelivered(const focus::Conference* conference, mixer::LegId leg,
                                 const focus::Caller& caller) {
  place_.note(conference != nullptr ? conference->name() : "", "message not delivered", caller.uri);
  // The words may have been a whisper, so they are not repeated.
  if (conference != nullptr) tell_others(*conference, leg, Phrase::undelivered, caller.identity().name);
}

}  // namespace tercet::services
