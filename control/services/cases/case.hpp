// One served call, from its first INVITE to the end of its conference. After any change it looks at who is
// there and does what is missing, so the order of events does not matter.
#pragma once

#include "control/services/prompts/attendant.hpp"
#include "control/services/queue/hunt.hpp"

namespace tercet::services {

class Case {
 public:
  Case(Workplace& place, focus::Conference& conference, Record& record)
      : place_(place), conference_(conference), record_(record), hunt_(place, conference, record) {}
  Case(const Case&) = delete;
  Case& operator=(const Case&) = delete;
  virtual ~Case() = default;

  /// Returns when to call it again at the latest. It never ends the conference: see over().
  Time review();
  /// Why the conference should end now; empty if it should go on.
  [[nodiscard]] std::string over() const;

  virtual void note_departure(const focus::Participant& party, focus::Departure how);
  void note_text(std::size_t characters);
  /// Puts the call in a queue, to be taken by somebody other than those who have it now.
  void requeue(const std::string& queue);
  void ring(Agent& agent) { hunt_.ring(agent); }

  [[nodiscard]] focus::Conference& conference() const { return conference_; }
  [[nodiscard]] Record& record() const { return record_; }
  [[nodiscard]] const Hunt& hunt() const { return hunt_; }
  [[nodiscard]] focus::Participant* caller() const { return conference_.find(caller_); }
  /// Also while they are about to be called back.
  [[nodiscard]] virtual bool has_caller() const { return caller() != nullptr; }
  /// Those who have taken the call, or with `ringing` are being called to.
  [[nodiscard]] std::vector<focus::Participant*> takers(bool ringing) const;

 protected:
  /// The part of review() that depends on the kind of call.
  virtual Time proceed() = 0;
  [[nodiscard]] virtual bool takes_call(const focus::Participant& party) const = 0;

  /// Whether the caller has reached whom they need, though nobody has taken the call here.
  [[nodiscard]] virtual bool has_help() const { return false; }

  /// Follows the search for a taker, and starts another if the last was cut off. True if the last hung up.
  bool follow_takers(Time& due);
  Time attend_caller();
  /// Says something to all who are connected but the destination and `except`, each in their own language.
  void tell_all(Phrase phrase, const std::string& filling, const focus::Participant* except = nullptr);
  /// Has the conference end, once the text that is on its way has had time to arrive.
  void wind_up(std::string why);
  void carry_on() { ending_.reset(); }

  Workplace& place_;
  focus::Conference& conference_;
  Record& record_;
  Hunt hunt_;
  std::optional<mixer::LegId> caller_;

 private:
  struct Ending {
    std::string why;
    Time since;
  };

  [[nodiscard]] Time ends_at() const;

  Attendant attendant_;
  std::vector<mixer::LegId> replaced_;  ///< Takers who no longer count, since the call is in a queue again.
  bool taken_ = false;
  bool assigned_ = false;  ///< A taker was an agent, and not only somebody who dialled in.
  bool cut_off_ = false;   ///< The last taker to leave did not hang up.
  std::size_t unread_characters_ = 0;
  Time text_read_at_;
  std::optional<Ending> ending_;
};

}  // namespace tercet::services
