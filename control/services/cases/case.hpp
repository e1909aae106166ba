// One served call, from its first INVITE to the end of its conference. After any change it looks at who is
// there and does what is missing, so the order of events does not matter. Its caller is always understood by
// somebody, or is told that we are getting somebody.
#pragma once

#include "control/services/cases/assistance.hpp"
#include "control/services/cases/callback.hpp"
#include "control/services/cases/media_offers.hpp"
#include "control/services/prompts/attendant.hpp"
#include "control/services/prompts/briefing.hpp"

namespace tercet::services {

class Case {
 public:
  /// A call taker who hangs up this soon after their transfer failed is taken not to know that it did.
  static constexpr Duration kAfterFailedTransfer = 5s;

  Case(Workplace& place, focus::Conference& conference, Record& record);
  Case(const Case&) = delete;
  Case& operator=(const Case&) = delete;
  virtual ~Case() = default;

  /// Returns when to call it again at the latest. It never ends the conference: see over().
  Time review();
  /// Why the conference should end now; empty if it should go on.
  [[nodiscard]] std::string over() const;
  [[nodiscard]] Time ends_at() const;

  virtual void note_departure(const focus::Participant& party, focus::Departure how, const std::string& why);
  void note_arrival(const focus::Participant& party);
  void note_new_device(const focus::Participant& party) { briefing_.forget(party.id()); }
  void note_text(std::size_t characters);
  /// By that party or, without one, by an operator. True if it calls for a review.
  bool note_typing(const focus::Participant* typist);
  void note_failed_transfer() { failed_transfer_at_ = place_.now(); }
  /// See MediaOffers::hold_back().
  bool hold_back(MediaOffers::Typed typed) { return lacks_text() && offers_.hold_back(std::move(typed)); }
  /// Puts the call in a queue, to be taken by somebody other than those who have it now.
  void requeue(const std::string& queue);
  void ring(const Ticket& ticket, Agent& agent) {
    (ticket.errand == Errand::take ? hunt_ : fitting_).ring(agent);
  }

  /// Rings an agent for a call that has no caller yet.
  void summon(focus::DialOut agent);
  /// The caller is called as soon as no agent's phone is ringing for it.
  void call_back(Callback callback);
  /// While on, an agent is not released for want of a caller.
  void stand_by(bool on) { standing_by_ = on; }
  /// Has the conference end, once the text that is on its way has had time to arrive.
  void wind_up(std::string why);

  [[nodiscard]] focus::Conference& conference() const { return conference_; }
  [[nodiscard]] Record& record() const { return record_; }
  [[nodiscard]] const Hunt& hunt() const { return hunt_; }
  Assistance& assistance() { return assistance_; }
  [[nodiscard]] focus::Participant* caller() const { return conference_.find(caller_); }
  /// Also while they are about to be called back.
  [[nodiscard]] bool has_caller() const { return pending_ || caller() != nullptr; }
  [[nodiscard]] Wait wait() const { return wait_; }
  /// Those who have taken the call, or with `ringing` are being called to.
  [[nodiscard]] std::vector<focus::Participant*> takers(bool ringing) const;
  /// Those who are connected and whom the caller is there to talk to.
  [[nodiscard]] virtual std::vector<focus::Participant*> counterparts() const { return takers(false); }

 protected:
  /// The part of review() that depends on the kind of call.
  virtual Time proceed() = 0;
  [[nodiscard]] virtual bool takes_call(const focus::Participant& party) const = 0;
  /// Whether the call goes on, with another taker, if this one hangs up.
  [[nodiscard]] virtual bool outlives_taker() const { return false; }
  /// Whether what is typed here is meant for the caller.
  [[nodiscard]] virtual bool text_is_for_caller() const { return true; }

  /// What a counterpart can do for the caller.
  [[nodiscard]] virtual Abilities use_of(const focus::Participant& party) const;

  /// Follows the search for a taker, and starts another if the caller is left without. True if the last hung
  /// up.
  bool follow_takers(Time& due);
  /// Says something to all who are connected but the destination and `except`, each in their own language.
  void tell_all(Phrase phrase, const std::string& filling, const focus::Participant* except = nullptr);
  void carry_on();
  /// Whether a party who hangs up now may think that they have passed the caller on, when they have not.
  [[nodiscard]] bool transfer_is_void(const focus::Participant& leaving) const;
  /// Since the takers, or the caller's needs, last changed.
  [[nodiscard]] bool was_understood() const { return was_understood_; }

  Workplace& place_;
  focus::Conference& conference_;
  Record& record_;
  Hunt hunt_;
  Attendant attendant_;
  Briefing briefing_;
  Assistance assistance_;
  std::optional<mixer::LegId> caller_;
  bool standing_by_ = false;

 private:
  struct Ending {
    std::string why;
    Time since;
  };

  void note_needs();
  void dial_caller();
  void follow_callback();
  void tell_of_callers_leaving();
  /// The caller may have dialled in with further phones. Only those that are connected.
  [[nodiscard]] std::vector<focus::Participant*> callers_devices() const;
  [[nodiscard]] bool lacks_text() const;
  /// Whether a taker who has hung up could know that the call is over.
  [[nodiscard]] bool may_end_call() const;
  /// When those who are being rung outside any queue have had their time.
  Time patience_ends(bool nobody_has_call);
  void leave_deserted_queue();
  /// Finds whether the call would be abandoned if it ended now.
  void note_attendance();
  /// Whether text goes unread for now, because all who could read it are holding.
  [[nodiscard]] bool text_waits_for_hold() const;
  /// Or they might hang up on what seems a silent call.
  void tell_of_interpreter();
  /// Those who are there for the caller, or are being called to be.
  [[nodiscard]] std::vector<focus::Participant*> helpers(bool interpreters_too) const;
  [[nodiscard]] std::vector<Abilities> abilities(const std::vector<focus::Participant*>& parties) const;
  [[nodiscard]] std::vector<Assistance::Group> groups_to_serve() const;
  /// Does what is needed for the caller to be understood, and finds what they must be told meanwhile.
  Time keep_understood();
  /// Whether an agent is on who could serve the caller unaided.
  [[nodiscard]] bool has_fitting_agent() const;
  Time seek_fitting_agent(bool needed);
  Time attend_caller();

  MediaOffers offers_;
  Hunt fitting_;  ///< For a further agent, who needs no interpreter.
  Wait wait_ = Wait::none;
  std::optional<Callback> pending_;
  std::optional<Outcall> summoned_;
  std::optional<Outcall> recall_;
  std::vector<mixer::LegId> replaced_;  ///< Takers who no longer count, since the call is in a queue again.
  std::set<mixer::LegId> known_takers_;
  std::map<std::string, Abilities> met_;  ///< What each agent who has been here turned out to have.
  std::set<std::string> misfits_;         ///< Those of them who need an interpreter.
  Needs judged_;                          ///< The needs that the next two are about.
  bool was_understood_ = false;
  bool reached_ = false;       ///< Somebody has had a medium in common with the caller.
  bool unseen_ = false;        ///< The caller has typed while all who could read it were holding.
  bool left_on_hold_ = false;  ///< The last taker to leave was holding.
  std::string first_queue_;
  std::optional<Time> orphaned_at_;
  std::map<mixer::LegId, Attendant> further_attendants_;  ///< For the caller's other devices.
  Time calm_until_;  ///< An interpreter has hung up, so the call may be about to end.
  int fitting_agents_lost_ = 0;
  std::optional<Time> failed_transfer_at_;
  bool taken_ = false;
  bool assigned_ = false;  ///< A taker was an agent, and not only somebody who dialled in.
  bool cut_off_ = false;   ///< The last taker to leave did not mean to end the call.
  std::optional<focus::Departure> caller_left_;  ///< Until the others have been told.
  std::size_t unread_characters_ = 0;
  Time text_read_at_;
  std::optional<Ending> ending_;
};

}  // namespace tercet::services
