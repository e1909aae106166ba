#include "control/services/cases/case.hpp"

namespace tercet::services {
namespace {

/// Text that came just before a BYE takes this long to reach the transcript.
constexpr Duration kShortestLinger = 100ms;
constexpr Duration kLinger = 2s;
constexpr Duration kLongestLinger = 60s;
/// At the 30 characters a second that every receiver takes.
constexpr Duration kPerCharacter = 34ms;

}  // namespace

std::vector<focus::Participant*> Case::takers(bool ringing) const {
  std::vector<focus::Participant*> found;
  for (focus::Participant& party : conference_.parties()) {
    if (party.id() != caller_ && !party.controls().monitor && (ringing || party.connected()) &&
        takes_call(party))
      found.push_back(&party);
  }
  return found;
}

void Case::note_departure(const focus::Participant& party, focus::Departure how) {
  if (party.id() != caller_ && !party.controls().monitor && takes_call(party))
    cut_off_ = how != focus::Departure::departed || !party.connected();
}

void Case::note_text(std::size_t characters) {
  if (!taken_) unread_characters_ += characters;
  text_read_at_ = std::max(text_read_at_, place_.now()) + kPerCharacter * static_cast<int>(characters);
}

void Case::requeue(const std::string& queue) {
  replaced_.clear();
  std::ranges::transform(takers(false), std::back_inserter(replaced_), &focus::Participant::id);
  hunt_.start(queue);
}

bool Case::follow_takers(Time& due) {
  const std::vector<focus::Participant*> present = takers(false);
  const auto is_new = [&](const focus::Participant* each) {
    return std::ranges::count(replaced_, each->id()) == 0;
  };
  for (const focus::Participant* taker : present) {
    assigned_ = assigned_ || taker->profile().duty == focus::Duty::agent;
    if (const Agent* agent = place_.desk.find(taker->id())) record_.agent = agent->settings.name;
  }
  if (!present.empty()) cut_off_ = true;  // Until one of them hangs up.
  if (std::ranges::any_of(present, is_new)) {
    hunt_.stop();
    replaced_.clear();
    if (!taken_) carry_on();
    if (!record_.answered && record_.kind != Record::Kind::callback) record_.answered = place_.now();
    if (!std::exchange(taken_, true)) note_text(std::exchange(unread_characters_, 0));
  } else if (taken_ && present.empty() && !hunt_.active() && takers(true).empty()) {
    taken_ = false;
    if (std::exchange(assigned_, false) && !cut_off_) return true;
    hunt_.start(record_.queue);
    // The next call taker may have only a phone, which could not undo these.
    focus::Controls controls = caller()->controls();
    controls.mute = controls.hold = controls.whisper = focus::kNoMedia;
    set_controls(place_, *caller(), controls, record_.needs.reads());
  }
  due = std::min(due, hunt_.review());
  if (hunt_.hopeless()) {
    hunt_.stop();
    if (present.empty()) {
      tell_all(Phrase::unavailable, "");
      wind_up("nobody could take the call");
    }
  }
  return false;
}

Time Case::attend_caller() {
  focus::Participant* party = caller();
  if (party == nullptr || !party->connected()) return kNever;
  const bool alone = std::ranges::none_of(conference_.parties(), [&](const focus::Participant& other) {
    return &other != party && other.connected() && !other.controls().monitor;
  });
  const bool unread = std::ranges::none_of(
      takers(false), [](const focus::Participant* taker) { return taker->has(rtp::Medium::text); });
  const bool waiting = !ending_ && takers(false).empty() && !has_help() && (hunt_.active() || alone);
  return attendant_.attend(place_, *party, {waiting, alone, hunt_.place_to_tell(), unread},
                           record_.needs.reads());
}

void Case::tell_all(Phrase phrase, const std::string& filling, const focus::Participant* except) {
  std::size_t longest = 0;
  for (const focus::Participant& party : conference_.parties()) {
    if (!party.connected() || &party == except || party.profile().duty == focus::Duty::destination) continue;
    const sdp::Tags languages = party.id() == caller_ ? record_.needs.reads() : sdp::Tags();
    const std::string line = phrasebook_for(place_, party, languages).text(phrase, filling);
    tell(party, line);
    longest = std::max(longest, line.size());
  }
  note_text(longest);
}

void Case::wind_up(std::string why) {
  hunt_.stop();
  conference_.closing = true;
  if (!ending_) ending_ = {std::move(why), place_.now()};
}

Time Case::ends_at() const {
  if (!ending_) return kNever;
  if (conference_.sends_to_tty()) return ending_->since + focus::Conference::kLongestTtyLinger;
  const bool has_readers = std::ranges::any_of(conference_.parties(), [](const focus::Participant& party) {
    return party.connected() && party.has(rtp::Medium::text);
  });
  return std::clamp(has_readers ? text_read_at_ + kLinger : Time(), ending_->since + kShortestLinger,
                    ending_->since + kLongestLinger);
}

std::string Case::over() const { return place_.now() >= ends_at() ? ending_->why : ""; }

Time Case::review() {
  if (const focus::Participant* party = caller(); party != nullptr && party->connected()) {
    const sdp::Negotiator& media = party->call().media();
    // An offer in our 200 is not answered yet, and a later description need not repeat its languages.
    if (party->media() != focus::kNoMedia) record_.needs.media = party->media();
    record_.needs.tty = party->is_tty();
    record_.needs.preferred[rtp::Medium::text] |= party->is_tty();
    for (const rtp::Medium medium : rtp::kMedia) {
      if (!media.languages()[medium].empty()) record_.needs.stated[medium] = media.languages()[medium];
    }
  }
  record_.emergency = conference_.emergency;
  const Time due = proceed();
  return std::min({due, attend_caller(), ends_at()});
}

}  // namespace tercet::services
