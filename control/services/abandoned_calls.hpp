// Emergency calls that ended with nobody to take them. Each stays open until somebody has called back or
// closed it, and free agents are rung for it meanwhile.
#pragma once

#include "control/services/cases/case.hpp"

namespace tercet::services {

class Centre;

class AbandonedCalls {
 public:
  /// Past this the oldest is dropped, and says so.
  static constexpr std::size_t kMaxOpen = 1000;
  /// For an agent who has left one open, before the next. It doubles each time.
  static constexpr Duration kFirstPause = 30s;
  static constexpr Duration kLongestPause = 8min;
  /// An agent who has read the text and does nothing is released after this.
  static constexpr Duration kLongestIdle = 3min;

  class Listener {
   public:
    virtual ~Listener() = default;
    /// The call has been opened, or is no longer open.
    virtual void on_follow_up(const Record& record) = 0;
  };

  explicit AbandonedCalls(Centre& centre) : centre_(centre) {}

  void add(Listener& listener) { listeners_.push_back(&listener); }
  void remove(Listener& listener) { std::erase(listeners_, &listener); }

  /// The record must stay where it is for as long as it is open. One from before a restart goes first.
  void open(Record& record);
  /// False if it is not open.
  bool resolve(const std::string& id, Record::FollowUp how);
  /// In the order in which they are rung for.
  [[nodiscard]] const std::list<Record*>& all() const { return open_; }
  /// Since the start.
  [[nodiscard]] std::uint64_t total() const { return total_; }

  /// Rings each free agent for one.
  void ring();
  /// Stops ringing one agent for whom `wanted` holds. False if there is none.
  bool release(const std::function<bool(const Agent&)>& wanted);
  /// Tells each agent who is looking at one, and for whom `wanted` holds, that an emergency call waits.
  void warn(const std::function<bool(const Agent&)>& wanted);
  /// The case in which an agent is being rung for that call, or is looking at it; null if there is none.
  [[nodiscard]] Case* case_for(const std::string& id) const;

  /// Acts on the agent's keys. Call it before the case's own review, and after it.
  void review(Case& served);
  /// Says what the keys do, after all else. Returns when to call it again at the latest.
  Time prompt(Case& served);
  void on_key(const focus::Participant& party, char key);
  void on_ended(const Record& record);

 private:
  struct FollowUp {
    std::string id;
    std::string agent;
    std::optional<mixer::LegId> prompted;
    bool warned = false;
    bool released = false;
    Time idle_until;
    std::uint64_t passage_read = 0;
    char key = 0;
  };

  [[nodiscard]] Record* find(const std::string& id) const;
  void note_call_back(const Record& record);
  [[nodiscard]] bool calls_again(const Record& abandoned) const;
  void act(const Record& abandoned, Case& served, focus::Participant& agent, FollowUp& follow_up);

  Centre& centre_;
  std::vector<Listener*> listeners_;
  std::list<Record*> open_;
  std::map<mixer::RoomId, FollowUp> follow_ups_;
  std::uint64_t total_ = 0;
};

}  // namespace tercet::services
