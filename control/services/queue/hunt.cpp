#include "control/services/queue/hunt.hpp"

#include "control/services/dial_plan.hpp"

namespace tercet::services {

focus::DialOut on_behalf_of(const Record& record, const focus::Conference& conference,
                            const sip::Uri& target) {
  focus::DialOut call{.target = target, .context = conference.context()};
  call.profile.terms.languages = record.needs.languages();
  call.profile.helps = !record.id.empty();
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
  if (agent.settings.tty) call.profile.controls.tty = focus::Tty::yes;
  if (record.relayed && !call.target.parameters.has("role"))
    call.target.parameters.add("role", "interpreter");
  return call;
}

void Hunt::enter(const std::string& queue) {
  place_.desk.leave(ticket_);
  ticket_.room = conference_.room();
  ticket_.queue = record_.queue = queue;
  ticket_.emergency = conference_.urgent();
  ticket_.since = record_.started;
  ticket_.needs = record_.needs;
  ticket_.offered = offer_.has_value();
  ticket_.place = 0;
  beyond_length_.reset();
  entered_ = place_.now();
  place_.desk.enter(ticket_);
  place_.note(conference_.name(), ticket_.errand == Errand::take ? "queued" : "seeking a fitting agent",
              queue);
}

void Hunt::start(const std::string& queue, std::set<std::string> barred) {
  stop();
  ticket_.barred = barred_ = std::move(barred);
  overflows_tried_ = {queue};
  home_ = queue;
  came_ = place_.now();
  enter(queue);
}

void Hunt::stop() {
  place_.desk.leave(ticket_);
  offered_to_.clear();
  hopeless_ = false;
  if (offer_) offer_->cancel();
  offer_.reset();
}

void Hunt::ring(Agent& agent) {
  focus::DialOut call = call_to(agent, record_, conference_);
  call.ring_time = place_.settings.psap.ring_time;
  offer_.emplace(place_, conference_, std::vector{std::move(call)});
  place_.desk.assign(agent, offer_->leg());
  offered_to_ = agent.settings.name;
  ticket_.offered = true;
}

void Hunt::follow_offer() {
  const Outcall::State state = offer_->update();
  if (state == Outcall::State::ringing || state == Outcall::State::connected) return;
  record_.failure = offer_->failure();
  place_.note(conference_.name(), "unanswered", record_.failure);
  // The next round begins once all who are there have been tried.
  if (!offered_to_.empty() && !ticket_.tried.insert(offered_to_).second) ticket_.tried = {offered_to_};
  offer_.reset();
  offered_to_.clear();
  ticket_.offered = false;
}

Time Hunt::overflows_at(const QueueSettings& queue) const {
  const bool deserted = !queue.overflow.empty() && !place_.desk.staffed(queue.name, Presence::paused);
  if (deserted || beyond_length_.value_or(false)) return next_round_;
  return queue.max_wait ? std::max((queue.name == home_ ? came_ : entered_) + *queue.max_wait, next_round_)
                        : kNever;
}

bool Hunt::overflow(const QueueSettings& queue) {
  for (const std::string& target : queue.overflow) {
    if (!overflows_tried_.insert(target).second) continue;
    const std::optional<sip::Uri> uri = sip::Uri::parse(target);
    const std::optional<Meaning> here = uri ? meaning_here(*uri, place_) : std::nullopt;
    if (const QueueSettings* other = place_.settings.queue(here ? here->queue : target)) {
      if (other == &queue || place_.desk.full(*other, place_.now()) ||
          !place_.desk.staffed(other->name, Presence::paused))
        continue;
      place_.note(conference_.name(), "overflow", target);
      enter(other->name);
      return true;
    }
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

void Hunt::update_ticket() {
  ticket_.needs = record_.needs;
  ticket_.barred = barred_;
  if (ticket_.errand == Errand::take && !place_.desk.can_answer(ticket_)) ticket_.barred.clear();
  if (place_.settings.queue(home_) == nullptr) home_ = record_.relayed ? kRelayQueue : kEmergencyQueue;
  const QueueSettings* queue = place_.settings.queue(ticket_.queue);
  if (queue == nullptr || ticket_.emergency != conference_.urgent()) {
    enter(queue != nullptr ? queue->name : home_);
  } else if (ticket_.offered || ticket_.place > 0) {
    beyond_length_ =
        beyond_length_.value_or(true) && ticket_.place > queue->max_length.value_or(ticket_.place);
  }
}

Time Hunt::review() {
  if (!active()) return kNever;
  if (offer_) follow_offer();
  update_ticket();
  if (ticket_.errand == Errand::join) return kNever;
  // A free agent comes before any overflow, and the desk is about to ring one.
  const Agent* free = offer_ ? nullptr : place_.desk.best_for(ticket_, place_.now());
  if (offer_ || (free != nullptr && !ticket_.tried.contains(free->settings.name))) return kNever;

  // An emergency that another queue does not take either goes back, and on down its own queue's list.
  const Time returns_at =
      ticket_.emergency && ticket_.queue != home_ ? entered_ + place_.settings.psap.ring_time : kNever;
  if (place_.now() >= returns_at) {
    enter(home_);
    return place_.now();
  }
  const QueueSettings& queue = *place_.settings.queue(ticket_.queue);
  if (const Time due = overflows_at(queue); place_.now() < due) return std::min(due, returns_at);
  if (overflow(queue)) return kNever;
  // Its own agents get their chance before the targets are tried again.
  hopeless_ = !ticket_.emergency;
  overflows_tried_ = {home_, ticket_.queue};
  return std::min(next_round_ = place_.now() + place_.settings.psap.ring_time, returns_at);
}

std::size_t Hunt::place_to_tell() const {
  return active() && !ticket_.offered && place_.desk.staffed(ticket_.queue, Presence::off) ? ticket_.place
                                                                                           : 0;
}

}  // namespace tercet::services
