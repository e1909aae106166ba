// Finds somebody to take one call: an agent from its queue, or else an overflow target.
#pragma once

#include "control/services/cases/outcall.hpp"
#include "control/services/record.hpp"

namespace tercet::services {

/// A call to somebody who is to help the caller, with the caller's identity, location and data as they came.
focus::DialOut on_behalf_of(const Record& record, const focus::Conference& conference,
                            const sip::Uri& target);
focus::DialOut call_to(const Agent& agent, const Record& record, const focus::Conference& conference);

class Hunt {
 public:
  Hunt(Workplace& place, focus::Conference& conference, Record& record, Errand errand)
      : place_(place), conference_(conference), record_(record), ticket_{.errand = errand} {}
  Hunt(const Hunt&) = delete;
  Hunt& operator=(const Hunt&) = delete;
  ~Hunt() { place_.desk.leave(ticket_); }

  /// The call takes the place that its age gives it. The `barred` agents are not rung, unless the caller has
  /// no call taker and no other is on.
  void start(const std::string& queue, std::set<std::string> barred = {});
  void stop();
  /// The others are rung before this agent.
  void put_last(const std::string& agent) { ticket_.tried.insert(agent); }
  void ring(Agent& agent);
  /// Follows up what is ringing, and the queue's limits. Returns when to call it again at the latest.
  Time review();

  [[nodiscard]] bool active() const { return place_.desk.holds(ticket_); }
  /// Whom it has called, while they ring or are in the call.
  [[nodiscard]] const focus::Participant* called() const { return offer_ ? offer_->party() : nullptr; }
  /// An ordinary call that is past a limit, with nowhere left to go. An emergency call never is.
  [[nodiscard]] bool hopeless() const { return hopeless_; }
  [[nodiscard]] const Ticket& ticket() const { return ticket_; }
  /// 0 unless the call waits in a queue that has agents.
  [[nodiscard]] std::size_t place_to_tell() const;

 private:
  void follow_offer();
  /// When the call is, or will be, past a limit of its queue.
  [[nodiscard]] Time overflows_at(const QueueSettings& queue) const;
  /// False if no target is left.
  bool overflow(const QueueSettings& queue);
  void enter(const std::string& queue);
  /// Follows changes in the call and in the configuration.
  void update_ticket();

  Workplace& place_;
  focus::Conference& conference_;
  Record& record_;
  Ticket ticket_;
  std::set<std::string> barred_;
  std::optional<Outcall> offer_;
  std::string offered_to_;  ///< An agent's name.
  std::string home_;        ///< The queue that it came to, before any overflow.
  Time came_;
  Time entered_;
  std::optional<bool>
      beyond_length_;  ///< Judged by the first place that it gets, since it can be pushed back.
  std::set<std::string> overflows_tried_;
  Time next_round_;
  bool hopeless_ = false;
};

}  // namespace tercet::services
