#include "control/services/hunt.hpp"

namespace tercet::services {

focus::DialOut on_behalf_of(const Record& record, const focus::Conference& conference,
                            const sip::Uri& target) {
  focus::DialOut call{.target = target, .context = conference.context()};
  call.profile.terms.languages = record.needs.languages();
  if (conference.emergency) call.headers.add("Priority", "emergency");
  if (record.kind == Record::Kind::callback) return call;
  call.from = record.from;
  for (const std::string& entry : record.history) call.headers.add("History-Info", entry);
  return call;
}

focus::DialOut call_to(const Agent& agent, const Record& record, const focus::Conference& conference) {
  focus::DialOut call = on_behalf_of(record, conference, agent.settings.uri);
  call.configured = true;
  call.profile.role = focus::Role::moderator;
  call.profile.duty = focus::Duty::agent;
  call.profile.who.caller.display_name = agent.settings.name;
  call.profile.terms.offered = agent.settings.abilities.media;
  if (record.kind == Record::Kind::relay && !call.target.parameters.has("role"))
    call.target.parameters.add("role", "interpreter");
  return call;
}

void Hunt::enter(const std::string& queue) {
  place_.desk.leave(ticket_);
  ticket_.room = conference_.room();
  ticket_.queue = record_.queue = queue;
  ticket_.emergency = conference_.emergency;
  ticket_.since = record_.started;
  ticket_.needs = record_.needs;
  ticket_.offered = false;
  ticket_.place = 0;
  entered_ = place_.now();
  place_.desk.enter(ticket_);
  place_.note(conference_.name(), "queued", queue);
}

void Hunt::start(const std::string& queue) {
  stop();
  overflows_tried_ = {queue};
  enter(queue);
}

void Hunt::stop() {
  place_.desk.leave(ticket_);
  hopeless_ = false;
  if (offer_) offer_->cancel();
  offer_.reset();
}

void Hunt::ring(Agent& agent) {
  focus::DialOut call = call_to(agent, record_, conference_);
  call.ring_time = place_.settings.psap.ring_time;
  offer_.emplace(place_, conference_, std::vector{std::move(call)});
  // Two agents may share an address, so the leg is put down to the one who was meant.
  if (Agent* namesake = place_.desk.find(offer_->leg())) namesake->legs.erase(offer_->leg());
  agent.legs.insert(offer_->leg());
  offered_to_ = agent.settings.name;
  ticket_.offered = true;
}

void Hunt::follow_offer() {
  const Outcall::State state = offer_->update();
  if (state == Outcall::State::ringing || state == Outcall::State::connected) return;
  record_.failure = offer_->failure();
  place_.note(conference_.name(), "unanswered", record_.failure);
  if (Agent* agent = place_.desk.find(offered_to_)) {
    agent->rests_until = place_.now() + place_.settings.psap.rest;
    // The next round begins once all who are there have been tried.
    if (!ticket_.tried.insert(offered_to_).second) ticket_.tried = {offered_to_};
  }
  offer_.reset();
  offered_to_.clear();
  ticket_.offered = false;
}

Time Hunt::overflows_at(const QueueSettings& queue) const {
  const bool deserted = !queue.overflow.empty() && !place_.desk.staffed(queue.name, Presence::paused);
  if (deserted || (queue.max_length && ticket_.place > *queue.max_length)) return next_round_;
  return queue.max_wait ? std::max(entered_ + *queue.max_wait, next_round_) : kNever;
}

bool Hunt::overflow(const QueueSettings& queue) {
  for (const std::string& target : queue.overflow) {
    if (!overflows_tried_.insert(target).second) continue;
    if (const QueueSettings* other = place_.settings.queue(target)) {
      if (place_.desk.full(*other, place_.now()) || !place_.desk.staffed(target, Presence::paused)) continue;
      place_.note(conference_.name(), "overflow", target);
      enter(target);
      return true;
    }
    const std::optional<sip::Uri> uri = sip::Uri::parse(target);
    if (!uri || record_.history.size() > Record::kMaxHops) continue;
    place_.note(conference_.name(), "overflow", target);
    focus::DialOut call = on_behalf_of(record_, conference_, *uri);
    call.configured = true;
    call.profile.role = focus::Role::moderator;
    call.profile.duty = focus::Duty::agent;
    call.ring_time = place_.settings.psap.ring_time;
    offer_.emplace(place_, conference_, std::vector{std::move(call)});
    ticket_.offered = true;
    return true;
  }
  return false;
}

Time Hunt::review() {
  if (!active()) return kNever;
  ticket_.needs = record_.needs;
  if (offer_) follow_offer();
  if (place_.settings.queue(ticket_.queue) == nullptr)  // It has gone from the configuration.
    enter(std::string(record_.kind == Record::Kind::relay ? kRelayQueue : kEmergencyQueue));
  const QueueSettings& queue = *place_.settings.queue(ticket_.queue);
  if (offer_) return kNever;
  if (const Time due = overflows_at(queue); place_.now() < due) return due;
  if (overflow(queue)) return kNever;
  // Its own agents get their chance before the targets are tried again.
  hopeless_ = !ticket_.emergency;
  overflows_tried_ = {ticket_.queue};
  return next_round_ = place_.now() + place_.settings.psap.ring_time;
}

std::size_t Hunt::place_to_tell() const {
  return active() && !ticket_.offered && place_.desk.staffed(ticket_.queue, Presence::off) ? ticket_.place
                                                                                           : 0;
}

}  // namespace tercet::services
