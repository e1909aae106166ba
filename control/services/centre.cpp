#include "control/services/centre.hpp"

#include "control/services/queue/matching.hpp"

namespace tercet::services {
namespace {

using Kind = Meaning::Kind;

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
    for (const focus::Participant& party : conference->parties()) on_joined(party);
  }
  for (const auto& [room, entry] : cases_) stirred_.insert(room);
  stir();
}

std::optional<focus::Procedures::Claim> Centre::claim(const sip::Incoming& invite) const {
  const std::optional<Meaning> meaning = meaning_of(*invite.uri, place_.settings);
  if (!meaning) return std::nullopt;
  const focus::AccessSettings& access = place_.focus.services().settings.access;
  if (meaning->emergency || invite.to_service())
    return Claim{access.open_emergency_calls, meaning->emergency};
  // A relayed call costs the centre money, so it is never open to strangers.
  return Claim{access.open_dial_in && meaning->kind == Kind::queue, false};
}

std::optional<sip::Refusal> Centre::admit(const sip::Incoming& invite, const focus::Requester& who) {
  const Meaning meaning = meaning_of(*invite.uri, place_.settings).value_or(Meaning());
  if (meaning.kind == Kind::unknown_test)
    return sip::Refusal{404, "only urn:service:test.sos and its children can be tested"};
  if (meaning.kind == Kind::test || meaning.kind == Kind::echo)
    return test_calls_.admit(invite, who, meaning.kind == Kind::echo);
  if (meaning.kind == Kind::agent_code) return take_code(invite, who, meaning.presence);
  if (place_.focus.directory().is_own_call(invite))
    return sip::Refusal{482, "the bridge cannot route a call to itself"};
  const QueueSettings& queue = *place_.settings.queue(meaning.queue);
  if (!meaning.emergency && !invite.emergency && queue.overflow.empty() &&
      place_.desk.full(queue, place_.now()))
    return sip::Refusal{486, "the queue is full"};

  Record record = Record::read(invite, who);
  record.kind = meaning.kind == Kind::relay ? Record::Kind::relay : Record::Kind::incoming;
  record.relayed = meaning.kind == Kind::relay;
  record.queue = meaning.queue;
  record.needs.callee = meaning.languages;
  if (focus::names_tty(*invite.uri))
    record.needs.media[rtp::Medium::text] = record.needs.preferred[rtp::Medium::text] = true;
  focus::Conference& conference = place_.focus.directory().create_private(meaning.emergency, invite.flow);
  conference.forward_video = sip::same(invite.uri->parameters.get("room-video"), "forward");
  focus::Profile profile{.who = who, .role = focus::Role::caller, .options = *invite.uri};
  if (const auto referrer = sip::uri_of(invite.headers().get("Referred-By")); referrer && who.authorised())
    profile.referred_by = referrer->address();
  profile.terms.languages = languages_for(record.needs, place_.settings);
  focus::Participant* caller = place_.focus.admission().seat(conference, invite, std::move(profile), true);
  if (caller == nullptr) return std::nullopt;
  if (meaning.emergency)
    conference.context().mint_identifiers(place_.focus.services().agent.tokens(), place_.domain());
  Open& entry = open(conference, std::move(record));
  if (meaning.kind == Kind::relay) {
    entry.it = std::make_unique<RelayCase>(place_, conference, *entry.record, *caller, meaning.relay);
  } else {
    auto psap = std::make_unique<PsapCase>(place_, conference, *entry.record);
    psap->receive(*caller);
    entry.it = std::move(psap);
  }
  caller->answer();
  return std::nullopt;
}

std::optional<sip::Refusal> Centre::take_code(const sip::Incoming& invite, const focus::Requester& who,
                                              Presence presence) {
  Agent* agent = place_.agent_who_is(who);
  if (agent == nullptr) return sip::Refusal{403, "that code is for agents, and no agent has this phone"};
  if (!agent_codes_.confirm(invite, who, presence)) return std::nullopt;
  place_.note("",
              presence == Presence::on    ? "logged on"
              : presence == Presence::off ? "logged off"
                                          : "paused",
              agent->settings.name);
  set_presence(*agent, presence);
  return std::nullopt;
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
                                  .needs = earlier.needs});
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
  if (!record.answered) place_.note(record.id, "never answered", record.caller.uri);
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
  const focus::Profile& profile = party.profile();
  if (place_.desk.agents().empty()) return;
  place_.desk.note_leg(profile.joining == focus::Joining::dialed_out ? place_.agent_at(profile.options)
                                                                     : place_.agent_who_is(profile.who),
                       party.id());
  if (place_.desk.find(party.id()) != nullptr) stir();
}

void Centre::on_replaced(const focus::Participant& party, const focus::Requester& who) {
  Agent* successor = place_.agent_who_is(who);
  if (place_.desk.find(party.id()) == nullptr || successor == nullptr) return;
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
  if (has_words(notice.content) && served->note_typing(&party)) stir(party.conference().room());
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
  const auto is_needed = [&](const Agent& agent) {
    const auto waits_for_them = [&](const Ticket* ticket) {
      return ticket->emergency && !ticket->offered && ticket->suits(agent);
    };
    return agent.standing() != Presence::on || std::ranges::any_of(place_.desk.line(), waits_for_them) ||
           std::ranges::any_of(place_.desk.joins(), waits_for_them);
  };
  do {
    ring_agents(true);
  } while (abandoned_.release(is_needed));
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
    Time due = abandoned_.review(*entry.it);
    due = std::min(due, entry.it->review());
    // The case may have reached the caller, or given up on them.
    due = std::min(due, abandoned_.review(*entry.it));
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
