#include "control/services/queue/desk.hpp"

#include "control/services/queue/matching.hpp"

namespace tercet::services {

std::optional<std::size_t> Agent::rank(std::string_view queue) const {
  const std::vector<std::string>& queues = settings.queues;
  const auto found = std::ranges::find(queues, queue);
  if (!queues.empty() && found == queues.end()) return std::nullopt;
  return found - queues.begin();
}

bool Ticket::suits(const Agent& agent) const {
  return agent.rank(queue) && !barred.contains(agent.settings.name) &&
         (errand != Errand::join ||
          (serves(agent.settings.abilities, needs) &&
           (needs.callee.empty() ||
            serves(agent.settings.abilities, {.media = focus::kAllMedia, .general = needs.callee}))));
}

void Desk::configure(const std::vector<AgentSettings>& agents, Time now) {
  std::vector<Agent> next;
  for (const AgentSettings& settings : agents) {
    const Agent* old = find(settings.name);
    next.push_back(old != nullptr ? *old
                                  : Agent{.presence = settings.logged_on ? Presence::on : Presence::off,
                                          .idle_since = now});
    next.back().settings = settings;
  }
  agents_ = std::move(next);
}

void Desk::enter(Ticket& ticket) { (ticket.errand == Errand::take ? line_ : joins_).insert(&ticket); }

void Desk::leave(const Ticket& ticket) {
  (ticket.errand == Errand::take ? line_ : joins_).erase(const_cast<Ticket*>(&ticket));
}

std::vector<Ticket*> Desk::renumber() {
  std::vector<Ticket*> moved;
  std::map<std::string_view, std::size_t> counts;
  for (Ticket* ticket : line_) {
    const std::size_t place = ticket->offered ? 0 : ++counts[ticket->queue];
    if (std::exchange(ticket->place, place) != place) moved.push_back(ticket);
  }
  return moved;
}

Agent* Desk::best_for(const Ticket& ticket, Time now) {
  const auto merit = [&](const Agent& agent) {
    return std::tuple(ticket.tried.contains(agent.settings.name),
                      -fit(agent.settings.abilities, ticket.needs), agent.rank(ticket.queue),
                      agent.idle_since);
  };
  Agent* best = nullptr;
  for (Agent& agent : agents_) {
    const bool spared = ticket.errand == Errand::follow_up && now < agent.spared_until;
    if (agent.free(now) && !spared && ticket.suits(agent) && (best == nullptr || merit(agent) < merit(*best)))
      best = &agent;
  }
  return best;
}

bool Desk::can_answer(const Ticket& ticket) const {
  return std::ranges::any_of(
      agents_, [&](const Agent& each) { return each.standing() == Presence::on && ticket.suits(each); });
}

Ticket* Desk::first_in_line(Time now) {
  // How much each queue matters to the free agent who cares most about it.
  std::map<std::string_view, std::optional<std::size_t>> ranks;
  const auto rank_of = [&](const std::string& queue) {
    const auto [entry, is_new] = ranks.try_emplace(queue);
    for (const Agent& agent : std::span(agents_).first(is_new ? agents_.size() : 0)) {
      const std::optional<std::size_t> rank = agent.free(now) ? agent.rank(queue) : std::nullopt;
      if (rank) entry->second = std::min(*rank, entry->second.value_or(*rank));
    }
    return entry->second;
  };
  Ticket* first = nullptr;
  for (Ticket* ticket : line_) {
    if (ticket->offered || !rank_of(ticket->queue)) continue;
    if (!ticket->barred.empty() && best_for(*ticket, now) == nullptr) continue;
    if (first == nullptr ||
        (first->emergency == ticket->emergency && rank_of(ticket->queue) < rank_of(first->queue)))
      first = ticket;
  }
  return first;
}

std::pair<Ticket*, Agent*> Desk::next(Time now) {
  Ticket* first = first_in_line(now);
  for (Ticket* ticket : joins_) {
    if (first != nullptr && (first->emergency || !ticket->emergency)) break;
    if (Agent* agent = ticket->offered ? nullptr : best_for(*ticket, now)) return {ticket, agent};
  }
  return {first, first != nullptr ? best_for(*first, now) : nullptr};
}

Time Desk::deadline(Time now) const {
  Time earliest = kNever;
  for (const Agent& agent : agents_) {
    for (const Time end : {agent.rests_until, agent.spared_until}) {
      if (end > now) earliest = std::min(earliest, end);
    }
  }
  return earliest;
}

void Desk::note_leg(Agent* agent, mixer::LegId leg) {
  if (agent != nullptr && find(leg) == nullptr) agent->legs.insert(leg);
}

void Desk::assign(Agent& agent, mixer::LegId leg) {
  if (Agent* namesake = find(leg)) namesake->legs.erase(leg);
  agent.legs.insert(leg);
}

void Desk::note_end(mixer::LegId leg, Time now) {
  if (Agent* agent = find(leg)) {
    agent->legs.erase(leg);
    agent->idle_since = now;
  }
}

Agent* Desk::find(std::string_view name) {
  const auto found =
      std::ranges::find_if(agents_, [&](const Agent& each) { return each.settings.name == name; });
  return found != agents_.end() ? &*found : nullptr;
}

Agent* Desk::find(mixer::LegId leg) {
  const auto found =
      std::ranges::find_if(agents_, [&](const Agent& each) { return each.legs.contains(leg); });
  return found != agents_.end() ? &*found : nullptr;
}

bool Desk::staffed(std::string_view queue, Presence least) const {
  return std::ranges::any_of(agents_,
                             [&](const Agent& each) { return each.standing() >= least && each.rank(queue); });
}

bool Desk::full(const QueueSettings& queue, Time now) const {
  const auto free = std::ranges::count_if(
      agents_, [&](const Agent& each) { return each.free(now) && each.rank(queue.name); });
  return queue.max_length && length(queue.name) >= *queue.max_length + static_cast<std::size_t>(free);
}

std::size_t Desk::length(std::string_view queue) const {
  return static_cast<std::size_t>(std::ranges::count_if(
      line_, [&](const Ticket* each) { return each->queue == queue && !each->offered; }));
}

}  // namespace tercet::services
