// Agents and the calls that wait for them. It only decides; it calls nobody.
#pragma once

#include <set>

#include "control/focus/caller.hpp"
#include "control/services/caller/needs.hpp"

namespace tercet::services {

enum class Presence : std::uint8_t { off, paused, on };

struct Agent {
  AgentSettings settings;
  Presence presence = Presence::on;
  std::set<mixer::LegId> legs;  ///< Ringing or connected.
  Time idle_since;
  Time rests_until;
  bool presence_chosen = false;  ///< It is no longer the configuration's.
  std::string unreachable;       ///< Why their phone cannot ring; empty if it can.
  std::string failure;           ///< Why their last ring failed; empty if it did not.
  int passed_over = 0;           ///< Abandoned calls in a row that they left open.
  Time spared_until;             ///< From being rung for another.

  [[nodiscard]] Presence standing() const { return unreachable.empty() ? presence : Presence::off; }
  [[nodiscard]] bool free(Time now) const {
    return standing() == Presence::on && legs.empty() && now >= rests_until;
  }
  /// 0 for the queue that matters most to them; nothing if they do not serve it.
  [[nodiscard]] std::optional<std::size_t> rank(std::string_view queue) const;
};

enum class Errand : std::uint8_t {
  take,  ///< A caller who has no call taker.
  join,  ///< A caller who is not understood, and needs one who can serve them unaided. It is not in the line.
  follow_up,  ///< An abandoned call.
};

/// One call's place in a queue.
struct Ticket {
  /// Whether the agent may be rung for it, if they are free.
  [[nodiscard]] bool suits(const Agent& agent) const;

  Errand errand = Errand::take;
  mixer::RoomId room{};
  std::string queue;
  bool emergency = false;
  Time since;
  Needs needs;
  std::set<std::string> tried;   ///< Agents who did not answer. The others come first.
  std::set<std::string> barred;  ///< Agents who could not understand the caller.
  bool offered = false;          ///< Somebody's phone is ringing for it.
  std::size_t place = 0;         ///< From 1; 0 while it is offered.
};

class Desk {
 public:
  /// Agents who stay keep their presence and their calls.
  void configure(const std::vector<AgentSettings>& agents, Time now);

  /// The ticket must stay where it is until leave().
  void enter(Ticket& ticket);
  void leave(const Ticket& ticket);
  [[nodiscard]] bool holds(const Ticket& ticket) const {
    return (ticket.errand == Errand::take ? line_ : joins_).contains(const_cast<Ticket*>(&ticket));
  }
  /// Gives each ticket its place, and returns those whose place has changed.
  std::vector<Ticket*> renumber();
  /// The call that should ring next and for whom; nulls if there is none.
  std::pair<Ticket*, Agent*> next(Time now);
  /// The free agent of a queue who best fits a call; null if there is none.
  Agent* best_for(const Ticket& ticket, Time now);
  /// Whether an agent who suits it is on, free or not.
  [[nodiscard]] bool can_answer(const Ticket& ticket) const;
  /// When the next agent's rest ends.
  [[nodiscard]] Time deadline(Time now) const;

  /// Keeps track of calls that an agent takes or makes on their own, too.
  void note_leg(Agent* agent, mixer::LegId leg);
  /// Two agents may share an address, so this puts a leg down to the one who was meant.
  void assign(Agent& agent, mixer::LegId leg);
  void note_end(mixer::LegId leg, Time now);

  Agent* find(std::string_view name);
  Agent* find(mixer::LegId leg);
  [[nodiscard]] const std::vector<Agent>& agents() const { return agents_; }
  std::span<Agent> agents_to_change() { return agents_; }
  /// Whether any agent who serves the queue is at least that present.
  [[nodiscard]] bool staffed(std::string_view queue, Presence least) const;
  /// Whether a further call would have to wait, beyond the queue's length.
  [[nodiscard]] bool full(const QueueSettings& queue, Time now) const;
  /// Those that are not being offered.
  [[nodiscard]] std::size_t length(std::string_view queue) const;

  /// Emergency calls first, then the oldest.
  struct Order {
    bool operator()(const Ticket* a, const Ticket* b) const {
      return std::tuple(!a->emergency, a->since, a->room) < std::tuple(!b->emergency, b->since, b->room);
    }
  };
  [[nodiscard]] const std::set<Ticket*, Order>& line() const { return line_; }
  [[nodiscard]] const std::set<Ticket*, Order>& joins() const { return joins_; }

 private:
  Ticket* first_in_line(Time now);

  std::vector<Agent> agents_;
  std::set<Ticket*, Order> line_;
  std::set<Ticket*, Order> joins_;
};

}  // namespace tercet::services
