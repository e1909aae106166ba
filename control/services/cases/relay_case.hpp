// A relayed call: the caller, an interpreter from the relay queue, and the destination.
#pragma once

#include "control/services/caller/location.hpp"
#include "control/services/cases/case.hpp"

namespace tercet::services {

struct RelayPlan {
  std::string number;
  std::vector<sip::Uri> routes;  ///< Empty for a call to the emergency service.
  bool parallel = false;
  Invoke invoke = Invoke::always;
};

class RelayCase final : public Case {
 public:
  RelayCase(Workplace& place, focus::Conference& conference, Record& record, const focus::Participant& caller,
            RelayPlan plan);
  /// For a call back, which has no destination until the interpreter adds one.
  RelayCase(Workplace& place, focus::Conference& conference, Record& record)
      : Case(place, conference, record), interpreter_sought_(true) {}

  /// Throws Declined. With a location, that goes ahead of the one that the caller gave, and is passed on if
  /// the service has been called already.
  void add_emergency_service(const std::string& urn, const std::optional<Location>& location);

  void note_departure(const focus::Participant& party, focus::Departure how, const std::string& why) override;
  [[nodiscard]] std::vector<focus::Participant*> counterparts() const override;

 private:
  /// The destination, or the emergency service.
  struct Callee {
    std::string name;
    std::optional<Outcall> call;
    Outcall::State state = Outcall::State::ringing;
    Attendant attendant;

    [[nodiscard]] bool there() const {
      return call && (state == Outcall::State::ringing || state == Outcall::State::connected);
    }
    /// Null unless they are connected.
    [[nodiscard]] focus::Participant* party() const {
      focus::Participant* called = call ? call->party() : nullptr;
      return called != nullptr && called->connected() ? called : nullptr;
    }
  };

  Time proceed() override;
  [[nodiscard]] bool takes_call(const focus::Participant& party) const override;

  [[nodiscard]] bool outlives_taker() const override { return destination_.there() || with_psap(); }
  [[nodiscard]] bool text_is_for_caller() const override;
  [[nodiscard]] bool with_psap() const { return emergency_.there() || redial_at_ != kNever || owes_psap_; }
  [[nodiscard]] Abilities use_of(const focus::Participant& party) const override;

  /// Whoever `leaving` has transferred the call to becomes that callee. False if there is nobody.
  bool pass_on(Callee& callee, const focus::Participant& leaving);
  void keep_entered_location();
  void follow_interpreter(Time& due);
  void dial_destination();
  void dial_emergency_service();
  Time follow(Callee& callee);
  [[nodiscard]] bool needs_interpreter() const;

  RelayPlan plan_;
  bool interpreter_sought_ = false;
  Callee destination_;
  Callee emergency_;
  std::string urn_;
  std::vector<sip::Uri> emergency_routes_;  ///< The last that were configured.
  Time redial_at_ = kNever;
  std::optional<sip::Part> entered_;  ///< The interpreter's location for the caller.
  bool had_interpreter_ = false;
  bool declared_ = false;  ///< The emergency service has been told that we interpret.
  bool owes_psap_ =
      false;  ///< It hung up before it could understand, and is called again with an interpreter.
};

}  // namespace tercet::services
