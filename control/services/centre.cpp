#include "control/services/centre.hpp"

namespace tercet::services {
namespace {

Settings with_usual_queues(Settings settings) {
  for (const std::string_view name : {kEmergencyQueue, kRelayQueue}) {
    if (settings.queue(name) == nullptr) settings.queues.push_back({std::string(name)});
  }
  return settings;
}

/// Whether there is more in it than white space and marks of loss.
bool has_words(std::string text) {
  for (const std::string_view mark : {codecs::t140::kLossMark, codecs::t140::kNewLine}) {
    for (std::size_t at = text.find(mark); at != std::string::npos; at = text.find(mark, at))
      text.erase(at, mark.size());
  }
  return std::ranges::any_of(text, [](unsigned char c) { return c > ' '; });
}

/// Such as a greeting, as against what somebody behind that bridge has typed.
bool is_notice_of_bridge(const focus::Participant& party, const mixer::Notice& notice) {
  const rtp::StreamConfig* text = party.call().media().agreed(rtp::Medium::text);
  return party.call().dialog().remote_is_focus && party.profile().role != focus::Role::caller &&
         text != nullptr && std::get<rtp::TextFormat>(text->format).multiparty &&
         party.source(rtp::Medium::text) == notice.ssrc;
}

/// See Record::earlier_text.
std::optional<std::vector<std::string>> text_to_pass_on(const Record& earlier) {
  if (!earlier.abandoned()) return earlier.answered ? std::nullopt : earlier.earlier_text;
  std::vector<std::string> lines = earlier.earlier_text.value_or(std::vector<std::string>());
  lines.resize(std::min(lines.size(), focus::Transcript::kMaxPassages));
  for (const focus::Passage& passage : earlier.transcript.passages()) {
    if (passage.source.party && !passage.text.empty() && !passage.source.only_to)
      lines.push_back(passage.source.name + ": " + passage.text);
  }
  return lines;
}

}  // namespace

Centre::Centre(focus::Focus& focus, Settings settings, decltype(Workplace::note) note, OnNews on_news)
    : place_{.focus = focus, .note = std::move(note)},
      on_news_(std::move(on_news)),
      test_calls_(place_),
      agent_codes_(place_),
      abandoned_(*this),
      states_(place_),
      gateway_news_(place_,
                    [this](mixer::RoomId room, std::size_t length) {
                      if (Case* served = case_of(room)) served->note_text(length);
                    }),
      settling_(place_.timers()),
      resting_(place_.timers()) {
  focus.services().procedures = this;
  focus.services().observers.add(*this);
  configure(std::move(settings));
}

Centre::~Centre() {
  place_.focus.services().procedures = nullptr;
  place_.focus.services().observers.remove(*this);
}

void Centre::configure(Settings settings) {
  place_.settings = with_usual_queues(std::move(settings));
  place_.desk.configure(place_.settings.agents, place_.now());
  std::vector<std::string> staff;
  std::ranges::transform(place_.settings.agents, std::back_inserter(staff), &AgentSettings::name);
  std::ranges::transform(place_.settings.services, std::back_inserter(staff), &ServiceSettings::name);
  place_.focus.services().reserve_names(staff);
  on_registration({});
  for (const auto& [room, conference] : place_.focus.directory().all()) {
    for (const focus::Participant& party : conference->parties()) note_agent(party);
  }
  for (const auto& [room, entry] : cases_) stirred_.insert(room);
  stir();
}

Centre::Open& Centre::open(focus::Conference& conference, Record record) {
  conference.outlives_parties = true;
  record.id = conference.name();
  record.room = conference.room();
  record.emergency = conference.emergency;
  record.started = place_.now();
  Open& entry = cases_.try_emplace(conference.room(), place_.timers()).first->second;
  entry.record = current_.insert(current_.end(), std::move(record));
  stir(conference.room());
  return entry;
}

Case& Centre::open_callback(const Record& earlier) {
  focus::Conference& conference = place_.focus.directory().create_private(earlier.emergency, earlier.flow);
  const Case* live = case_of(earlier.room);
  conference.context() = live != nullptr ? live->conference().context() : earlier.context;
  conference.context().forget_call_id();
  conference.context().mint_identifiers(place_.focus.services().agent.tokens(), place_.domain());
  Open& entry = open(conference, {.kind = Record::Kind::callback,
                                  .relayed = earlier.relayed,
                                  .dialled = earlier.dialled,
                                  .queue = earlier.queue,
                                  .callback_of = earlier.id,
                                  .first_call = earlier.first_call.empty() ? earlier.id : earlier.first_call,
                                  .caller = earlier.caller,
                                  .from = earlier.from,
                                  .addresses = earlier.addresses,
                                  .preferences = earlier.preferences,
                                  .correspondent = earlier.correspondent,
                                  .flow = earlier.flow,
                                  .needs = earlier.needs,
                                  .earlier_text = text_to_pass_on(earlier)});
  if (earlier.relayed) {
    entry.it = std::make_unique<RelayCase>(place_, conference, *entry.record);
  } else {
    entry.it = std::make_unique<PsapCase>(place_, conference, *entry.record);
  }
  return *entry.it;
}

void Centre::remember(Record record, bool abandoned) {
  history_.push_front(std::move(record));
  if (abandoned) abandoned_.open(history_.front());
  stir();
}

Case* Centre::case_of(mixer::RoomId room) const {
  const auto found = cases_.find(room);
  return found != cases_.end() ? found->second.it.get() : nullptr;
}

void Centre::hand_over(const focus::Conference& conference, Handover handover) {
  place_.note(conference.name(), "transfer", handover.name);
  handovers_[conference.room()] = std::move(handover);
  stir(conference.room());
}

void Centre::set_presence(Agent& agent, Presence presence) {
  agent.presence = presence;
  agent.presence_chosen = true;
  agent.rests_until = agent.spared_until = {};
  agent.passed_over = 0;
  stir_all();
}

void Centre::on_conference(const focus::Conference& conference, bool open) {
  if (open) return;
  test_calls_.on_ended(conference.room());
  agent_codes_.on_ended(conference.room());
  handovers_.erase(conference.room());
  const auto found = cases_.find(conference.room());
  if (found == cases_.end()) return;
  Record& record = *found->second.record;
  record.ended = place_.now();
  record.context = conference.context();
  record.transcript = conference.transcript();
  if (!record.answered && !record.only_follows_up)
    place_.note(record.id, "never answered", record.caller.uri);
  history_.splice(history_.end(), current_, found->second.record);
  cases_.erase(found);
  abandoned_.on_ended(record);
  if (record.abandoned()) {
    place_.note(record.id, "abandoned", record.caller.uri);
    abandoned_.open(record);
  }
  const auto is_done = [](const Record& each) { return each.follow_up != Record::FollowUp::open; };
  while (history_.size() > kMaxRecords + abandoned_.all().size())
    history_.erase(std::ranges::find_if(history_, is_done));
  stir();
}

void Centre::on_added(const focus::Participant& party) {
  const focus::Profile& profile = party.profile();
  if (profile.joining == focus::Joining::dialed_out && profile.role != focus::Role::caller)
    place_.desk.note_leg(place_.agent_at(profile.options), party.id());
}

void Centre::on_joined(const focus::Participant& party) {
  if (Case* served = case_of(party.conference().room())) served->note_arrival(party);
  note_agent(party);
}

void Centre::note_agent(const focus::Participant& party) {
  const focus::Profile& profile = party.profile();
  if (place_.desk.agents().empty()) return;
  place_.desk.note_leg(profile.joining == focus::Joining::dialed_out ? place_.agent_at(profile.options)
                                                                     : place_.agent_who_is(profile.who),
                       party.id());
  if (Agent* agent = place_.desk.find(party.id())) {
    if (party.connected()) agent->failure.clear();
    stir();
  }
}

void Centre::on_replaced(const focus::Participant& party, const focus::Requester& who) {
  if (Case* served = case_of(party.conference().room())) served->note_new_device(party);
  const Agent* before = place_.desk.find(party.id());
  Agent* successor = place_.agent_who_is(who);
  if (before == nullptr || successor == nullptr || successor == before) return;
  party.conference().find(party.id())->rename({successor->settings.uri.address(), successor->settings.name});
  place_.desk.note_end(party.id(), place_.now());
  place_.desk.note_leg(successor, party.id());
  stir();
}

void Centre::on_registration(const std::string& /*account*/) {
  for (Agent& agent : place_.desk.agents_to_change())
    agent.unreachable = place_.focus.services().home.obstacle_to(agent.settings.uri);
  stir_all();
}

/// Who can be had has changed, which matters to those who wait for anybody.
void Centre::stir_all() {
  for (const auto& [room, entry] : cases_) {
    if (entry.it && (entry.it->wait() != Wait::none || entry.it->hunt().active())) stirred_.insert(room);
  }
  stir();
}

void Centre::on_left(const focus::Participant& party, focus::Departure how, const std::string& why) {
  const focus::Conference& conference = party.conference();
  if (Case* served = case_of(conference.room())) served->note_departure(party, how, why);
  if (Agent* agent = place_.desk.find(party.id())) {
    if (how == focus::Departure::failed || how == focus::Departure::busy)
      agent->rests_until = place_.now() + place_.settings.psap.rest;
    if (how == focus::Departure::failed && !party.connected())
      agent->failure = codecs::t140::printable(why, 200);
    stir();
  }
  place_.desk.note_end(party.id(), place_.now());
  const auto whispers_to_them = [&](const focus::Participant& other) {
    return other.controls().listener == party.id();
  };
  if (std::ranges::any_of(conference.parties(), whispers_to_them)) stir(conference.room());
}

void Centre::on_changed(const focus::Conference& conference) {
  test_calls_.on_changed(conference.room());
  if (cases_.contains(conference.room()) || handovers_.contains(conference.room())) stir(conference.room());
}

void Centre::on_notice(const focus::Participant& party, const mixer::Notice& notice) {
  using Notice = mixer::Notice;
  if (notice.kind == Notice::Kind::looped_back) test_calls_.on_looped_back(party, notice.medium);
  if (notice.kind == Notice::Kind::key && !notice.content.empty())
    abandoned_.on_key(party, notice.content[0]);
  Case* served = notice.kind == Notice::Kind::text ? case_of(party.conference().room()) : nullptr;
  if (served == nullptr) return;
  served->note_text(codecs::t140::count_characters(notice.content));
  abandoned_.on_key(party, 0);
  if (has_words(notice.content) && !is_notice_of_bridge(party, notice) && served->note_typing(&party))
    stir(party.conference().room());
}

void Centre::stir(std::optional<mixer::RoomId> room) {
  if (room) stirred_.insert(*room);
  if (!settling_.running()) settling_.start(0s, [this] { settle(); });
}

void Centre::ring_agents(bool emergencies_only) {
  for (auto [ticket, agent] = place_.desk.next(place_.now());
       agent != nullptr && (ticket->emergency || !emergencies_only);
       std::tie(ticket, agent) = place_.desk.next(place_.now())) {
    case_of(ticket->room)->ring(*ticket, *agent);
    stirred_.insert(ticket->room);
  }
}

/// Abandoned calls come after the emergencies that are on the line, and before all else.
void Centre::dispatch() {
  const auto is_awaited = [&](const Agent& agent) {
    const auto waits_for_them = [&](const Ticket* ticket) {
      return ticket->emergency && !ticket->offered && ticket->suits(agent);
    };
    return std::ranges::any_of(place_.desk.line(), waits_for_them) ||
           std::ranges::any_of(place_.desk.joins(), waits_for_them);
  };
  const auto is_needed = [&](const Agent& agent) {
    return agent.standing() != Presence::on || is_awaited(agent);
  };
  do {
    ring_agents(true);
  } while (abandoned_.release(is_needed));
  abandoned_.warn(is_awaited);
  abandoned_.ring();
  ring_agents(false);
  for (const Ticket* ticket : place_.desk.renumber()) stirred_.insert(ticket->room);
}

void Centre::settle() {
  dispatch();
  for (const mixer::RoomId room : std::exchange(stirred_, {})) review(room);
  // What the reviews have freed or queued shows in the next round.
  dispatch();
  if (!stirred_.empty()) stir();
  if (const Time rested = place_.desk.deadline(place_.now()); rested != kNever)
    resting_.start(rested - place_.now(), [this] { stir(); });
  states_.review();
  on_news_(std::nullopt);
}

void Centre::finish_transfers(focus::Conference& conference) {
  const auto found = handovers_.find(conference.room());
  if (found == handovers_.end()) return;
  const Handover handover = found->second;
  const focus::Participant* target = conference.find(handover.to);
  const Case* served = case_of(conference.room());
  if (handover.to ? target != nullptr && !target->connected() : served->hunt().active()) return;
  handovers_.erase(found);
  const auto stays = [&](const focus::Participant* taker) {
    return std::ranges::count(handover.leaving, taker->id()) == 0;
  };
  const bool taken = handover.to ? target != nullptr : std::ranges::any_of(served->takers(false), stays);
  std::vector<mixer::LegId> present;
  for (const focus::Participant& party : conference.parties()) {
    if (std::ranges::count(handover.leaving, party.id()) == 0) continue;
    present.push_back(party.id());
    if (!taken) tell(party, phrasebook_for(place_, party, {}).text(Phrase::failed, handover.name));
  }
  if (taken) conference.remove_all(present, focus::Departure::departed, "transferred");
}

void Centre::review(mixer::RoomId room) {
  focus::Conference* conference = place_.focus.directory().find(room);
  if (conference == nullptr) return;
  // A whisper whose listener has left must not become public, nor go on unheard without a word.
  for (focus::Participant& party : conference->parties()) {
    focus::Controls controls = party.controls();
    if (controls.whisper == focus::kNoMedia || conference->find(controls.listener) != nullptr) continue;
    for (const rtp::Medium medium : rtp::kMedia)
      controls.mute[medium] |= std::exchange(controls.whisper[medium], false) && !controls.monitor;
    set_controls(place_, party, controls, {});
  }
  if (const auto found = cases_.find(room); found != cases_.end()) {
    Open& entry = found->second;
    abandoned_.review(*entry.it);
    Time due = entry.it->review();
    // The case may have reached the caller, or given up on them.
    abandoned_.review(*entry.it);
    due = std::min({due, abandoned_.prompt(*entry.it), entry.it->ends_at()});
    if (const std::string why = entry.it->over(); !why.empty()) {
      conference->end(why);
      return;
    }
    if (due != kNever) entry.timer.start(due - place_.now(), [this, room] { stir(room); });
  }
  on_news_(room);
  finish_transfers(*conference);
}

}  // namespace tercet::services
