// The interpreters, translators and experts of one call.
#pragma once

#include "control/services/cases/understanding.hpp"
#include "control/services/queue/hunt.hpp"

namespace tercet::services {

/// A call to a service. Outside a served call there is no `record`.
focus::DialOut call_to(const ServiceSettings& service, const Record* record,
                       const focus::Conference& conference);

/// With whether it is a configured one, and not a URI. Throws Declined.
std::pair<ServiceSettings, bool> service_named(const Workplace& place, const std::string& name);

class Assistance {
 public:
  /// Before a service that keeps failing is called again.
  static constexpr Duration kLongestRest = 60s;

  /// Call takers, of whom at least one must be able to understand the caller.
  using Group = std::vector<Abilities>;

  Assistance(Workplace& place, focus::Conference& conference, Record& record)
      : place_(place), conference_(conference), record_(record) {}

  /// On somebody's say or, without `chosen`, since an earlier call had it. Throws Declined.
  void invite(const ServiceSettings& service, bool configured, bool chosen = true);
  /// Nothing is brought in unasked from now on.
  void take_over() { taken_over_ = true; }
  /// The same until the call takers, or the caller's needs, change.
  void waive(bool waived) { waived_ = waived; }
  [[nodiscard]] bool automatic() const { return !taken_over_ && !waived_; }

  [[nodiscard]] bool came_unasked(mixer::LegId leg) const { return unasked_.contains(leg); }

  /// Calls the services that each group needs, and gives up those that are of no use. Returns when to call it
  /// again at the latest.
  Time provide(const std::vector<Group>& groups);
  void note_services();
  /// Hangs up on those that were not asked for and still ring.
  void cancel();
  void note_departure(const focus::Participant& party, focus::Departure how);

  enum class Who : std::uint8_t { listening, connected, ringing_too };
  [[nodiscard]] std::vector<Interpreter> interpreters(Who who) const;
  /// Whether a service that is only resting could close the gap.
  [[nodiscard]] bool will_retry(const Group& takers) const;

 private:
  struct Rest {
    Time until;
    int failures = 0;
  };

  [[nodiscard]] std::optional<ServiceSettings> callers_own() const;
  [[nodiscard]] const focus::Participant* party_of(const std::string& service) const;
  [[nodiscard]] bool rests(const std::string& service) const;
  /// Services that would link the caller to one of the takers; empty if there are none.
  [[nodiscard]] std::vector<std::string> chain_for(const Group& takers, bool resting_too,
                                                   const std::string& without = {}) const;
  [[nodiscard]] std::vector<std::string> wanted_for(const Group& takers) const;
  void call(const ServiceSettings& service, const Group& takers);
  void drop_useless(const Group& takers);

  Workplace& place_;
  focus::Conference& conference_;
  Record& record_;
  std::map<mixer::LegId, Outcall> calls_;
  std::set<mixer::LegId> unasked_;
  std::set<mixer::LegId> repeated_;  ///< From an earlier call.
  std::map<std::string, Rest> rests_;
  bool waived_ = false;
  bool taken_over_ = false;
};

}  // namespace tercet::services
