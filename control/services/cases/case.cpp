#include "control/services/cases/case.hpp"

namespace tercet::services {
namespace {

/// Text that came just before a BYE takes this long to reach the transcript.
constexpr Duration kShortestLinger = 100ms;
constexpr Duration kLinger = 2s;
constexpr Duration kLongestLinger = 60s;

}  // namespace

Case::Case(Workplace& place, focus::Conference& conference, Record& record)
    : place_(place),
      conference_(conference),
      record_(record),
      hunt_(place, conference, record, Errand::take),
      briefing_(place, conference),
      assistance_(place, conference, record),
      offers_(place, conference),
      fitting_(place, conference, record, Errand::join) {}

std::vector<focus::Participant*> Case::takers(bool ringing) const {
  std::vector<focus::Participant*> found;
  for (focus::Participant& party : conference_.parties()) {
    if (party.profile().role != focus::Role::caller && !party.controls().monitor &&
        (ringing || party.connected()) && takes_call(party))
      found.push_back(&party);
  }
  return found;
}

std::vector<focus::Participant*> Case::helpers(bool interpreters_too) const {
  std::vector<focus::Participant*> found;
  for (focus::Participant& party : conference_.parties()) {
    if (party.profile().role == focus::Role::caller || party.controls().monitor) continue;
    if (takes_call(party) || (interprets(place_, party) ? interpreters_too : party.profile().helps))
      found.push_back(&party);
  }
  return found;
}

void Case::note_departure(const focus::Participant& party, focus::Departure how, const std::string& why) {
  using focus::Departure;
  const bool is_taker = takes_call(party);
  assistance_.note_departure(party, how);
  if (party.id() == caller_ && party.connected()) {
    caller_left_ = how;
    record_.ending = how == Departure::failed                             ? "the caller's line was lost"
                     : how == Departure::departed && !party.sessionless() ? "the caller hung up"
                                                                          : why;
  }
  if (party.profile().role == focus::Role::caller || party.controls().monitor) return;
  if (!party.connected() && party.profile().added_by && how != Departure::booted) note_failed_transfer();

  if (is_taker) {
    const bool unaware = failed_transfer_at_ && place_.now() < *failed_transfer_at_ + kAfterFailedTransfer;
    cut_off_ = how != Departure::departed || !party.connected() || unaware;
    if (const Agent* agent = party.connected() ? place_.desk.find(party.id()) : nullptr)
      hunt_.put_last(agent->settings.name);
  }
  if (is_taker ? takers(false).size() < 2 && &party != fitting_.called() : !interprets(place_, party)) return;
  // It may have been the one who understood the caller.
  if (how == Departure::booted && why == "removed") assistance_.waive(true);
  if (how == Departure::departed && why != "transferred")
    calm_until_ = place_.now() + doubled(place_.settings.psap.rest, is_taker ? fitting_agents_lost_++ : 0,
                                         Assistance::kLongestRest);
}

void Case::note_text(std::size_t characters) {
  if (!taken_) unread_characters_ += characters;
  text_read_at_ = std::max(text_read_at_, place_.now()) + kTimePerCharacter * static_cast<int>(characters);
}

bool Case::lacks_text() const {
  const focus::Participant* party = caller();
  return party != nullptr && party->connected() && !party->has(rtp::Medium::text) && text_is_for_caller();
}

bool Case::note_typing(const focus::Participant* typist) {
  if (typist != nullptr && typist->id() == caller_) return !std::exchange(record_.needs.typed, true);
  if (!lacks_text()) return false;
  if (typist != nullptr) {
    const focus::Controls& controls = typist->controls();
    const bool aside = controls.whisper[rtp::Medium::text] && controls.listener != caller_;
    if (aside || controls.silences(rtp::Medium::text) || std::ranges::count(counterparts(), typist) == 0)
      return false;
  }
  offers_.note_typing();
  return true;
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
  } else if (present.empty() && !hunt_.active() && takers(true).empty() && !ending_ &&
             (taken_ || caller()->connected())) {
    taken_ = false;
    const bool hung_up = std::exchange(assigned_, false) && !cut_off_ && !outlives_taker();
    // Somebody who never understood the caller cannot know that the call is over.
    if (hung_up && (was_understood_ || !assistance_.automatic() || !has_fitting_agent())) return true;
    hunt_.start(record_.queue, hung_up ? misfits_ : std::set<std::string>());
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
  // Or the caller might answer, only to be hung up on.
  if (recall_) std::exchange(recall_, std::nullopt)->cancel();
  conference_.closing = true;
  if (!ending_) ending_ = {std::move(why), place_.now()};
}

void Case::carry_on() {
  ending_.reset();
  conference_.closing = false;
}

Time Case::ends_at() const {
  if (!ending_) return kNever;
  if (conference_.sends_to_tty()) return ending_->since + focus::Conference::kLongestTtyLinger;
  const bool has_readers = std::ranges::any_of(conference_.parties(), reads);
  return std::clamp(has_readers ? text_read_at_ + kLinger : Time(), ending_->since + kShortestLinger,
                    ending_->since + kLongestLinger);
}

std::string Case::over() const { return place_.now() >= ends_at() ? ending_->why : ""; }

void Case::summon(focus::DialOut agent) {
  agent.ring_time = place_.settings.psap.ring_time;
  summoned_.emplace(place_, conference_, std::vector{std::move(agent)});
}

void Case::call_back(Callback callback) {
  carry_on();
  record_.needs = callback.needs;
  pending_ = std::move(callback);
  follow_callback();
}

void Case::dial_caller() {
  const Callback callback = *std::exchange(pending_, std::nullopt);
  if (callback.correspondent) {
    caller_ = place_.focus.messaging().write_back(conference_, *callback.correspondent).id();
    if (!record_.answered) record_.answered = place_.now();
  } else {
    recall_.emplace(place_, conference_, callback.routes(place_, record_, conference_));
    caller_ = recall_->leg();
  }
  for (const auto& [service, configured] : callback.services) {
    const auto is_there = [name = service.name](const focus::Participant& party) {
      return party.profile().service == name;
    };
    try {
      if (std::ranges::none_of(conference_.parties(), is_there)) assistance_.invite(service, configured);
    } catch (const Declined& declined) {
      record_.failure = service.name + " was not called: " + declined.what();
      tell_all(Phrase::failed, service.name + " (" + declined.what() + ")", caller());
    }
  }
  if (callback.services_chosen) assistance_.take_over();
}

void Case::follow_callback() {
  if (summoned_ && (!takers(false).empty() || takers(true).empty())) {
    if (summoned_->update() == Outcall::State::failed && takers(false).empty())
      record_.failure = "the agent did not answer: " + summoned_->failure();
    if (takers(false).empty()) pending_.reset();
    summoned_.reset();
  }
  if (pending_ && !summoned_) dial_caller();
  if (!recall_) return;
  const Outcall::State state = recall_->update();
  caller_ = recall_->leg();
  if (state == Outcall::State::ringing) return;
  if (state == Outcall::State::failed) {
    record_.failure = recall_->failure();
    tell_all(Phrase::failed, record_.caller.identity().name + " (" + record_.failure + ")");
  } else if (!record_.answered) {
    record_.answered = place_.now();
  }
  recall_.reset();
}

void Case::note_needs() {
  const focus::Participant* party = caller();
  if (party == nullptr || !party->connected()) return;
  const sdp::Negotiator& media = party->call().media();
  // An offer in our 200 is not answered yet, and a later description need not repeat its languages.
  if (party->media() != focus::kNoMedia) record_.needs.media = party->media();
  record_.needs.tty = party->is_tty();
  record_.needs.preferred[rtp::Medium::text] |= party->is_tty();
  for (const rtp::Medium medium : rtp::kMedia) {
    if (!media.languages()[medium].empty()) record_.needs.stated[medium] = media.languages()[medium];
  }
  const focus::Correspondent* sender = place_.focus.messaging().correspondent(*party);
  record_.correspondent = sender != nullptr ? std::optional(*sender) : std::nullopt;
  record_.ending.clear();
}

/// A phone without text shows at least the Reason of our BYE, and another bridge reads it.
void Case::tell_of_callers_leaving() {
  const std::optional<focus::Departure> how = std::exchange(caller_left_, std::nullopt);
  if (!how && !has_caller()) return;
  const bool lost = how == focus::Departure::failed && !has_caller();
  // For those who are about to be hung up on, that says it.
  const bool hung_up = how == focus::Departure::departed && !has_caller() && !ending_;
  for (const focus::Participant& party : conference_.parties()) {
    if (party.id() == caller_) continue;
    party.call().session().set_reason(lost ? R"(SIP;cause=408;text="The caller's line was lost")" : "");
    if (!party.connected() || (!lost && !hung_up)) continue;
    const std::string line =
        phrasebook_for(place_, party, {})
            .text(lost ? Phrase::line_lost : Phrase::left, record_.caller.identity().name);
    tell(party, line);
    text_read_at_ = std::max(text_read_at_, place_.now() + kTimePerCharacter * static_cast<int>(line.size()));
  }
  if (lost) place_.note(conference_.name(), "line lost", record_.caller.uri);
}

Time Case::review() {
  follow_callback();
  // The caller has come back by the conference's URI, or is left with another of their devices.
  if (const focus::Participant* again = has_caller() ? nullptr : conference_.caller()) {
    caller_ = again->id();
    carry_on();
  }
  note_needs();
  record_.emergency = conference_.emergency;
  assistance_.note_services();
  if (!ending_ && !counterparts().empty()) record_.unattended = false;
  Time due = pending_ ? kNever : proceed();
  tell_of_callers_leaving();

  focus::Participant* party = caller();
  const bool present = party != nullptr && party->connected();
  if (present && !ending_) {
    record_.unattended = counterparts().empty();
    offers_.review(*party, helpers(true));
  } else {
    offers_.release();
  }
  due = std::min({due, keep_understood(), briefing_.review(helpers(false), record_)});
  for (const focus::Participant* taker : takers(false)) {
    const std::string& theirs = record_.needs.own_service;
    const auto is_theirs = [&](const focus::Participant& each) { return each.caller().is(theirs); };
    if (!theirs.empty() && std::ranges::none_of(conference_.parties(), is_theirs))
      briefing_.tell_once(*taker, Phrase::suggested_service, codecs::t140::printable(theirs, 200));
    if (record_.unserved) briefing_.tell_once(*taker, Phrase::no_service, record_.needs.describe());
  }
  return std::min({due, attend_caller(), ends_at()});
}

}  // namespace tercet::services
