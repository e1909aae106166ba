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
      fitting_(place, conference, record, Errand::join),
      first_queue_(record.queue) {}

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

std::vector<focus::Participant*> Case::callers_devices() const {
  std::vector<focus::Participant*> found;
  for (focus::Participant& party : conference_.parties()) {
    if (party.profile().role == focus::Role::caller && party.connected()) found.push_back(&party);
  }
  return found;
}

bool Case::transfer_is_void(const focus::Participant& leaving) const {
  const auto is_ringing_interpreter = [&](const focus::Participant& other) {
    return other.profile().added_by == leaving.id() && !other.connected() && interprets(place_, other);
  };
  return (failed_transfer_at_ && place_.now() < *failed_transfer_at_ + kAfterFailedTransfer) ||
         std::ranges::any_of(conference_.parties(), is_ringing_interpreter);
}

/// A phone's transfer key can bring in an interpreter, and the phone then hangs up. An interpreter takes no
/// call.
void Case::note_arrival(const focus::Participant& party) {
  if (party.profile().added_by && interprets(place_, party) && !takes_call(party)) note_failed_transfer();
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
  if (party.profile().added_by && (party.connected() ? how == Departure::failed : how != Departure::booted))
    note_failed_transfer();

  if (is_taker) {
    cut_off_ = how != Departure::departed || !party.connected() || transfer_is_void(party) || unseen_;
    left_on_hold_ = party.holds();
    if (const Agent* agent = party.connected() ? place_.desk.find(party.id()) : nullptr)
      hunt_.put_last(agent->settings.name);
  }
  if (is_taker ? takers(false).size() < 2 && &party != fitting_.called() : !interprets(place_, party)) return;
  // It may have been the one who understood the caller.
  if (!is_taker && party.connected() && how != Departure::booted && caller() != nullptr) {
    for (const focus::Participant* taker : takers(false))
      tell(*taker, phrasebook_for(place_, *taker, {}).text(Phrase::left, party.caller().identity().name));
  }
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
  return party != nullptr && party->connected() && text_is_for_caller() &&
         std::ranges::none_of(callers_devices(),
                              [](const focus::Participant* each) { return each->has(rtp::Medium::text); });
}

bool Case::note_typing(const focus::Participant* typist) {
  // A call back by messages rings nothing, so it has reached the caller only once somebody writes.
  const bool reaches = record_.kind == Record::Kind::callback && !record_.answered && caller() != nullptr &&
                       caller()->sessionless();
  if (reaches) record_.answered = place_.now();
  if (typist != nullptr && typist->profile().role == focus::Role::caller) {
    // They think that they are on hold, and that this will be read.
    if (left_on_hold_ && !record_.relayed && counterparts().empty()) {
      left_on_hold_ = false;
      carry_on();
      cut_off_ = record_.needs.typed = true;
      return true;
    }
    const bool was_unseen = std::exchange(unseen_, unseen_ || text_waits_for_hold());
    return !std::exchange(record_.needs.typed, true) || reaches || unseen_ != was_unseen;
  }
  if (!lacks_text()) return reaches;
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

bool Case::may_end_call() const {
  const bool interpreter_rings = assistance_.interpreters(Assistance::Who::ringing_too).size() >
                                 assistance_.interpreters(Assistance::Who::connected).size();
  return was_understood_ || !assistance_.automatic() || (!has_fitting_agent() && !interpreter_rings);
}

Time Case::patience_ends(bool nobody_has_call) {
  if (!nobody_has_call || takers(true).empty()) {
    orphaned_at_.reset();
    return Time();
  }
  orphaned_at_ = orphaned_at_.value_or(place_.now());
  return *orphaned_at_ + place_.settings.psap.ring_time;
}

/// An emergency that was transferred to a queue must not wait where nobody is.
void Case::leave_deserted_queue() {
  const QueueSettings* queue = place_.settings.queue(record_.queue);
  if (conference_.emergency && hunt_.active() && queue != nullptr && queue->overflow.empty() &&
      !place_.desk.staffed(queue->name, Presence::paused) && place_.settings.queue(first_queue_) != nullptr &&
      place_.desk.staffed(first_queue_, Presence::paused))
    hunt_.start(first_queue_);
}

bool Case::follow_takers(Time& due) {
  const std::vector<focus::Participant*> present = takers(false);
  const bool nobody_has_call =
      present.empty() && !hunt_.active() && !ending_ && (taken_ || caller()->connected());
  const Time hunts_at = patience_ends(nobody_has_call);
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
  } else if (nobody_has_call && place_.now() < hunts_at) {
    due = std::min(due, hunts_at);
  } else if (nobody_has_call) {
    taken_ = false;
    const bool hung_up =
        std::exchange(assigned_, false) && !cut_off_ && !outlives_taker() && takers(true).empty();
    if (hung_up && may_end_call()) return true;
    hunt_.start(record_.queue, hung_up ? misfits_ : std::set<std::string>());
    // The next call taker may have only a phone, which could not undo these.
    focus::Controls controls = caller()->controls();
    controls.mute = controls.hold = controls.whisper = focus::kNoMedia;
    set_controls(place_, *caller(), controls, record_.needs.reads());
  }
  if (present.empty()) leave_deserted_queue();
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

void Case::note_needs() {
  const focus::Participant* party = caller();
  if (party == nullptr || !party->connected()) return;
  const sdp::Negotiator& media = party->call().media();
  // An offer in our 200 is not answered yet, and a later description need not repeat its languages.
  if (party->media() != focus::kNoMedia) record_.needs.media = party->media();
  for (const focus::Participant* device : callers_devices()) {
    for (const rtp::Medium medium : rtp::kMedia) record_.needs.media[medium] |= device->has(medium);
  }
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
  if (!ending_) note_attendance();
  Time due = pending_ ? kNever : proceed();
  tell_of_callers_leaving();

  focus::Participant* party = caller();
  const bool present = party != nullptr && party->connected();
  if (present && !ending_) {
    record_.unattended = true;
    note_attendance();
    offers_.review(*party, helpers(true));
  } else {
    offers_.release();
  }
  due = std::min({due, keep_understood(), briefing_.review(helpers(false), record_, !present || ending_)});
  if (const std::size_t written = briefing_.take_written(); ending_ && written > 0) note_text(written);
  for (const focus::Participant* taker : takers(false)) {
    const std::string& theirs = record_.needs.own_service;
    const auto is_theirs = [&](const focus::Participant& each) { return each.caller().is(theirs); };
    if (!theirs.empty() && std::ranges::none_of(conference_.parties(), is_theirs))
      briefing_.tell_once(*taker, Phrase::suggested_service, codecs::t140::printable(theirs, 200));
  }
  tell_of_interpreter();
  return std::min({due, attend_caller(), ends_at()});
}

}  // namespace tercet::services
