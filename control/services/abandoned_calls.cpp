#include "control/services/abandoned_calls.hpp"

#include "control/services/operations.hpp"

namespace tercet::services {
namespace {

constexpr char kCallBackKey = '1';
constexpr char kCloseKey = '9';

/// A digit on a line of its own, typed since the passage `read`.
char key_typed(const focus::Conference& conference, const focus::Participant& agent, std::uint64_t& read) {
  char key = 0;
  for (const focus::Passage& passage : conference.transcript().passages()) {
    if (passage.id <= read || passage.source.party != agent.id() || !passage.ends_line) continue;
    read = passage.id;
    if (const std::string_view line = sip::trim(passage.text); line.size() == 1) key = line[0];
  }
  return key;
}

}  // namespace

Record* AbandonedCalls::find(const std::string& id) const {
  const auto found = std::ranges::find(open_, id, &Record::id);
  return found != open_.end() ? *found : nullptr;
}

void AbandonedCalls::open(Record& record) {
  const bool is_new = std::exchange(record.follow_up, Record::FollowUp::open) == Record::FollowUp::none;
  if (is_new) ++total_;
  open_.insert(record.room == mixer::RoomId{} ? open_.begin() : open_.end(), &record);
  for (Listener* listener : listeners_) listener->on_follow_up(record);
  if (open_.size() > kMaxOpen)
    resolve(std::ranges::min(open_, {}, &Record::started)->id, Record::FollowUp::dropped);
}

bool AbandonedCalls::resolve(const std::string& id, Record::FollowUp how) {
  Record* record = find(id);
  if (record == nullptr) return false;
  record->follow_up = how;
  open_.remove(record);
  centre_.place().note(id, "abandoned call resolved",
                       std::string(Record::kFollowUps[static_cast<std::size_t>(how)]));
  for (Listener* listener : listeners_) listener->on_follow_up(*record);
  const Case* served = case_for(id);
  centre_.stir(served != nullptr ? std::optional(served->conference().room()) : std::nullopt);
  return true;
}

Case* AbandonedCalls::case_for(const std::string& id) const {
  const auto found = std::ranges::find(follow_ups_, id, [](const auto& entry) { return entry.second.id; });
  return found != follow_ups_.end() ? centre_.case_of(found->first) : nullptr;
}

void AbandonedCalls::ring() {
  Workplace& place = centre_.place();
  const auto can_be_rung = [&](const Agent& agent) {
    return agent.free(place.now()) && place.now() >= agent.spared_until;
  };
  if (open_.empty() || !place.settings.psap.ring_abandoned || place.focus.directory().check_load(true) ||
      std::ranges::none_of(place.desk.agents(), can_be_rung))
    return;
  // Somebody who is on the line again must not be rung meanwhile.
  std::set<std::string_view> busy;
  for (const Record& live : centre_.current()) {
    busy.insert(live.callback_of);
    if (live.caller.is(live.caller.uri)) busy.insert(live.caller.uri);
  }
  for (const Record* record : open_) {
    if (busy.contains(record->id) || busy.contains(record->caller.uri)) continue;
    const bool deserted = !record->relayed && !place.desk.staffed(record->queue, Presence::paused);
    Agent* agent = place.desk.best_for({.errand = Errand::follow_up,
                                        .queue = deserted ? std::string(kEmergencyQueue) : record->queue,
                                        .needs = record->needs},
                                       place.now());
    if (agent == nullptr) continue;
    Case& served = centre_.open_callback(*record);
    served.record().only_follows_up = true;
    served.stand_by(true);
    focus::DialOut call = call_to(*agent, served.record(), served.conference());
    call.from =
        sip::NameAddress{"Abandoned: " + record->caller.identity().name, record->caller.uri}.to_string();
    call.headers.add("Subject", "Abandoned emergency call");
    served.summon(std::move(call));
    place.desk.assign(*agent, served.conference().parties().back().id());
    follow_ups_[served.conference().room()] = {record->id, agent->settings.name};
    if (record->caller.is(record->caller.uri)) busy.insert(record->caller.uri);
    if (std::ranges::none_of(place.desk.agents(), can_be_rung)) return;
  }
}

bool AbandonedCalls::release(const std::function<bool(const Agent&)>& wanted) {
  for (auto& [room, follow_up] : follow_ups_) {
    const Case& served = *centre_.case_of(room);
    const Agent* agent = centre_.place().desk.find(follow_up.agent);
    if (agent == nullptr || served.has_caller() || served.takers(true).empty() ||
        !served.takers(false).empty() || !wanted(*agent))
      continue;
    follow_up.released = true;
    served.conference().end("the agent is needed for another call");
    return true;
  }
  return false;
}

void AbandonedCalls::warn(const std::function<bool(const Agent&)>& wanted) {
  for (auto& [room, follow_up] : follow_ups_) {
    const Case& served = *centre_.case_of(room);
    const focus::Participant* party = served.conference().find(follow_up.prompted);
    const Agent* agent = party != nullptr ? centre_.place().desk.find(party->id()) : nullptr;
    if (agent == nullptr || !wanted(*agent) || std::exchange(follow_up.warned, true)) continue;
    tell(*party, phrasebook_for(centre_.place(), *party, {}).text(Phrase::emergency_waits));
  }
}

void AbandonedCalls::on_key(const focus::Participant& party, char key) {
  const auto found = follow_ups_.find(party.conference().room());
  if (found == follow_ups_.end() || centre_.case_of(found->first)->has_caller()) return;
  if (key != 0) found->second.key = key;
  centre_.stir(found->first);
}

/// A call back that failed may itself have been called back.
void AbandonedCalls::note_call_back(const Record& record) {
  if (open_.empty() || !record.answered || record.callback_of.empty()) return;
  if (resolve(record.callback_of, Record::FollowUp::called_back)) return;
  resolve(record.first_call, Record::FollowUp::called_back);
}

void AbandonedCalls::on_ended(const Record& record) {
  note_call_back(record);
  const auto ended = follow_ups_.extract(record.room);
  Agent* agent =
      ended.empty() || ended.mapped().released ? nullptr : centre_.place().desk.find(ended.mapped().agent);
  if (agent == nullptr) return;
  Record* still_open = find(ended.mapped().id);
  if (still_open == nullptr) {
    agent->passed_over = 0;
    return;
  }
  agent->spared_until = centre_.place().now() + doubled(kFirstPause, agent->passed_over++, kLongestPause);
  // One whose caller does not answer must not hold up the others.
  open_.splice(open_.end(), open_, std::ranges::find(open_, still_open));
}

bool AbandonedCalls::calls_again(const Record& abandoned) const {
  return std::ranges::any_of(centre_.current(), [&](const Record& live) {
    return live.emergency && live.caller.is(abandoned.caller.uri) && centre_.case_of(live.room)->has_caller();
  });
}

void AbandonedCalls::act(const Record& abandoned, Case& served, focus::Participant& agent,
                         FollowUp& follow_up) {
  Workplace& place = centre_.place();
  const Phrasebook phrases = phrasebook_for(place, agent, {});
  const char typed = key_typed(served.conference(), agent, follow_up.passage_read);
  const char key = follow_up.key != 0 ? std::exchange(follow_up.key, 0) : typed;
  if (key == kCloseKey) {
    tell(agent, phrases.text(Phrase::abandoned_closed));
    served.note_text(phrases.text(Phrase::abandoned_closed).size());
    resolve(abandoned.id, Record::FollowUp::closed);
  } else if (key == kCallBackKey) {
    const std::string name = abandoned.caller.identity().name;
    try {
      if (calls_again(abandoned)) throw Declined(Declined::Kind::conflict, "they are calling us again");
      call_back(centre_, abandoned, {});
      tell(agent, phrases.text(Phrase::calling, name));
    } catch (const Declined& declined) {
      served.record().failure = declined.what();
      tell(agent, phrases.text(Phrase::failed, name + " (" + declined.what() + ")"));
      follow_up.prompted.reset();
    }
  }
}

void AbandonedCalls::review(Case& served) {
  note_call_back(served.record());
  const auto found = follow_ups_.find(served.conference().room());
  if (found == follow_ups_.end()) return;
  FollowUp& follow_up = found->second;
  const std::vector<focus::Participant*> present = served.takers(false);
  if (Record* abandoned = find(follow_up.id)) {
    if (!present.empty() && !served.has_caller()) act(*abandoned, served, *present[0], follow_up);
    if (!served.record().failure.empty()) abandoned->failure = served.record().failure;
  }
  const bool is_open = find(follow_up.id) != nullptr;
  served.stand_by(is_open);
  if (!is_open && !served.has_caller() && !served.record().answered)
    served.wind_up("the abandoned call is closed");
}

Time AbandonedCalls::prompt(Case& served) {
  const auto found = follow_ups_.find(served.conference().room());
  if (found == follow_ups_.end() || served.takers(false).empty()) return kNever;
  FollowUp& follow_up = found->second;
  Workplace& place = centre_.place();
  focus::Participant& agent = *served.takers(false)[0];
  const Phrasebook phrases = phrasebook_for(place, agent, {});
  if (find(follow_up.id) == nullptr || served.has_caller()) {
    const focus::Participant* caller = served.caller();
    const bool rings = caller != nullptr && !caller->connected();
    if (rings || agent.announcement().sound)
      agent.announce({.sound = rings ? phrases.sound(&Phrases::waiting_sound) : nullptr});
    follow_up.prompted.reset();
    return kNever;
  }
  if (std::exchange(follow_up.prompted, agent.id()) != agent.id()) {
    const std::string keys = phrases.text(Phrase::abandoned_keys);
    tell(agent, keys);
    agent.announce({.sound = phrases.sound(&Phrases::abandoned_sound), .card = keys});
    follow_up.idle_until = place.now() + kLongestIdle;
    for (const std::string& line : served.record().earlier_text.value_or(std::vector<std::string>()))
      follow_up.idle_until += kTimePerCharacter * static_cast<int>(line.size());
  }
  if (place.now() < follow_up.idle_until) return follow_up.idle_until;
  served.wind_up("the agent did nothing with the abandoned call");
  return kNever;
}

}  // namespace tercet::services
