// The interpreters, translators and experts of one call.
#pragma once

#include <list>

#include "control/services/queue/hunt.hpp"

namespace tercet::services {

/// A call to a service. Outside a served call there is no `record`.
focus::DialOut call_to(const ServiceSettings& service, const Record* record,
                       const focus::Conference& conference);

class Assistance {
 public:
  Assistance(Workplace& place, focus::Conference& conference, Record& record)
      : place_(place), conference_(conference), record_(record) {}

  /// Brings in what an agent with these abilities needs, and gives up calls that they make needless.
  void cover(const Abilities& agent, mixer::LegId leg);
  /// On somebody's say. Unless it is an expert, nothing more is brought in unasked for this agent.
  void invite(const ServiceSettings& service, bool configured);
  /// Nothing is brought in unasked from now on.
  void take_over() { taken_over_ = true; }
  /// A service that fails, or is cut off, is replaced by the next that fits.
  void review();
  void note_departure(mixer::LegId leg, focus::Departure how);

 private:
  struct Invited {
    std::string name;
    bool unasked;
    Outcall call;
    bool interprets = true;
    bool cut_off = false;
  };

  [[nodiscard]] std::optional<ServiceSettings> callers_own() const;
  void plan();

  Workplace& place_;
  focus::Conference& conference_;
  Record& record_;
  std::optional<std::pair<Abilities, Needs>> planned_for_;
  std::list<Invited> invited_;
  std::set<std::string> failed_;
  mixer::LegId agents_leg_{};
  bool automatic_ = true;  ///< For the agent of the moment.
  bool taken_over_ = false;
};

}  // namespace tercet::services
