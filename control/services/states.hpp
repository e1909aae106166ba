// The state of this element and of its service, told to subscribers (NENA i3 ElementState and ServiceState).
#pragma once

#include "control/services/workplace.hpp"
#include "control/sip/notifier.hpp"

namespace tercet::services {

inline constexpr auto kElementStates = std::to_array<std::string_view>(
    {"Normal", "ScheduledMaintenance", "ServiceDisruption", "Overloaded", "GoingDown", "Down"});
inline constexpr auto kServiceStates = std::to_array<std::string_view>(
    {"Normal", "Unstaffed", "ScheduledMaintenanceDown", "ScheduledMaintenanceAvailable",
     "MajorIncidentInProgress", "Partial", "Overloaded", "GoingDown", "Down"});

class States {
 public:
  static constexpr std::size_t kMaxSubscribers = 1000;

  enum class Of : std::uint8_t { element, service };
  struct State {
    std::string name;
    std::string reason;
    bool operator==(const State&) const = default;
  };

  explicit States(Workplace& place) : place_(place), poll_(place.timers()) {}
  ~States() { close(); }

  static std::optional<Of> for_event(std::string_view event);
  std::optional<sip::Refusal> subscribe(const sip::Incoming& request, std::shared_ptr<sip::Dialog> dialog);

  [[nodiscard]] State get(Of what) const;
  /// An operator's word, in place of what the bridge finds. Nothing goes back to that.
  void declare(Of what, std::optional<State> state);
  [[nodiscard]] bool declared(Of what) const { return declared_[static_cast<std::size_t>(what)].has_value(); }
  /// What is wrong with this element; empty if nothing is.
  void set_trouble(std::string trouble) { trouble_ = std::move(trouble); }
  /// Tells subscribers of any change.
  void review();
  /// Tells them that we are going down.
  void close();

 private:
  [[nodiscard]] sip::Part document(Of what) const;

  Workplace& place_;
  std::array<std::optional<State>, 2> declared_;
  std::array<State, 2> told_;
  std::vector<std::pair<Of, std::shared_ptr<sip::Notifier>>> subscribers_;
  std::string trouble_;
  bool closed_ = false;
  sip::Timer poll_;
};

}  // namespace tercet::services
