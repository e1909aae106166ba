// The emergency and relay procedures, on top of the focus: takes the calls that are theirs, and keeps each
// one's case moving.
#pragma once

#include "control/services/abandoned_calls.hpp"
#include "control/services/agent_codes.hpp"
#include "control/services/cases/psap_case.hpp"
#include "control/services/dial_plan.hpp"
#include "control/services/prompts/gateway_news.hpp"
#include "control/services/states.hpp"
#include "control/services/test_calls.hpp"

namespace tercet::services {

class Centre final : private focus::Procedures, private focus::Observer {
 public:
  /// Ended calls that are remembered, for calling back, besides the abandoned ones that are open.
  static constexpr std::size_t kMaxRecords = 500;

  struct Handover {
    std::vector<mixer::LegId> leaving;
    std::optional<mixer::LegId> to;  ///< Nothing for whoever takes the call from its queue.
    std::string name;
  };
  /// Told that a room's call may have changed or, without a room, that agents, queues and states may have.
  using OnNews = std::function<void(std::optional<mixer::RoomId> room)>;

  Centre(focus::Focus& focus, Settings settings, decltype(Workplace::note) note, OnNews on_news);
  Centre(const Centre&) = delete;
  Centre& operator=(const Centre&) = delete;
  ~Centre() override;

  /// Calls in progress go on, and those that wait follow the new settings.
  void configure(Settings settings);
  /// Call it after changing anything from outside. With a room, its case is reviewed too.
  void stir(std::optional<mixer::RoomId> room = {});

  Workplace& place() { return place_; }
  AbandonedCalls& abandoned() { return abandoned_; }
  States& states() { return states_; }
  [[nodiscard]] const TestCalls& test_calls() const { return test_calls_; }
  [[nodiscard]] Case* case_of(mixer::RoomId room) const;
  /// Those that have ended, oldest first.
  [[nodiscard]] const std::list<Record>& history() const { return history_; }
  /// Those that have not, oldest first.
  [[nodiscard]] const std::list<Record>& current() const { return current_; }
  /// Adds a call from before a restart, as the oldest. `abandoned` opens it.
  void remember(Record record, bool abandoned);
  /// For a call back. The caller must call somebody into it at once.
  Case& open_callback(const Record& earlier);
  /// Hangs up on those who are leaving once the other has answered.
  void hand_over(const focus::Conference& conference, Handover handover);
  void set_presence(Agent& agent, Presence presence);

 private:
  struct Open {
    explicit Open(sip::Timers& timers) : timer(timers) {}

    std::list<Record>::iterator record;
    std::unique_ptr<Case> it;
    sip::Timer timer;
  };

  [[nodiscard]] std::optional<Claim> claim(const sip::Incoming& invite) const override;
  std::optional<sip::Refusal> admit(const sip::Incoming& invite, const focus::Requester& who) override;
  [[nodiscard]] bool is_staff(const focus::Requester& who) const override;
  [[nodiscard]] Lead lead_of(const sip::Uri& target) const override;
  std::optional<sip::Refusal> address(focus::Conference& conference, focus::DialOut& call) override;
  std::optional<sip::Refusal> take_over(focus::Conference& conference, const sip::Uri& target) override;
  [[nodiscard]] bool notifies(std::string_view event) const override {
    return States::for_event(event).has_value();
  }
  std::optional<sip::Refusal> subscribe(const sip::Incoming& request,
                                        std::shared_ptr<sip::Dialog> dialog) override {
    return states_.subscribe(request, std::move(dialog));
  }

  void on_conference(const focus::Conference& conference, bool open) override;
  void on_added(const focus::Participant& party) override;
  void on_joined(const focus::Participant& party) override;
  void on_left(const focus::Participant& party, focus::Departure how, const std::string& why) override;
  void on_replaced(const focus::Participant& party, const focus::Requester& who) override;
  void on_changed(const focus::Conference& conference) override;
  void on_notice(const focus::Participant& party, const mixer::Notice& notice) override;
  void on_refused(const sip::Incoming& request, const sip::Refusal& refusal) override;
  void on_registration(const std::string& account) override;

  void note_refused_call(const sip::Refusal& refusal);
  /// Whether it is the bridge's own INVITE, from a served call.
  [[nodiscard]] bool comes_from_case(const sip::Incoming& invite) const;
  std::optional<sip::Refusal> take_code(const sip::Incoming& invite, const focus::Requester& who,
                                        Presence presence);
  /// The agent or service that a URI at our own domain names; both may be null.
  [[nodiscard]] std::pair<const Agent*, const ServiceSettings*> staff_at(const sip::Uri& target) const;
  void note_agent(const focus::Participant& party);
  void stir_all();
  void ring_agents(bool emergencies_only);
  Open& open(focus::Conference& conference, Record record);
  void settle();
  void dispatch();
  void review(mixer::RoomId room);
  void finish_transfers(focus::Conference& conference);

  mutable Workplace place_;
  OnNews on_news_;
  TestCalls test_calls_;
  AgentCodes agent_codes_;
  AbandonedCalls abandoned_;
  States states_;
  GatewayNews gateway_news_;
  std::list<Record> current_;
  std::list<Record> history_;
  std::map<mixer::RoomId, Open> cases_;
  std::map<mixer::RoomId, Handover> handovers_;
  std::set<mixer::RoomId> stirred_;
  sip::Timer settling_;
  sip::Timer resting_;
};

}  // namespace tercet::services
