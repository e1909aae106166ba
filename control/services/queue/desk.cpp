#include "control/services/queue/desk.hpp"

#include "control/services/queue/matching.hpp"

namespace tercet::services {

std::optional<std::size_t> Agent::rank(std::string_view queue) const {
  const std::vector<std::string>& queues = settings.queues;
  const auto found = std::ranges::find(queues, queue);
  if (!queues.empty() && found == queues.end()) return std::nullopt;
  return found - queues.begin();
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

void Desk::enter(Ticket& ticket) { line_.insert(&ticket); }
void Desk::leave(const Ticket& ticket) { line_.erase(const_cast<Ticket*>(&ticket)); }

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
    if (agent.free(now) && agent.rank(ticket.queue) && (best == nullptr || merit(agent) < merit(*best)))
      best = &agent;
  }
  return best;
}

std::pair<Ticket*, Agent*> Desk::next(Time now) {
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
    if (first == nullptr ||
        (first->emergency == ticket->emergency && rank_of(ticket->queue) < rank_of(first->queue)))
      first = ticket;
  }
  return {first, first != nullptr ? best_for(*first, now) : nullptr};
}

Time Desk::deadline(Time now) const {
  Time earliest = kNever;
  for (const Agent& agent : agents_) {
    if (agent.rests_until > now) earliest = std::min(earliest, agent.rests_until);
  }
  return earliest;
}

Agent* Desk::find(const focus::Caller& who) {
  const auto found =
      std::ranges::find_if(agents_, [&](const Agent& each) { return who.is(each.settings.uri.address()); });
  return found != agents_.end() ? &*found : nullptr;
}

void Desk::note_leg(const focus::Caller& who, mixer::LegId leg) {
  if (Agent* agent = find(leg) == nullptr ? find(who) : nullptr) agent->legs.insert(leg);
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
                             [&](const Agent& each) { return each.presence >= least && each.rank(queue); });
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
