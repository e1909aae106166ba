// What the parts of the procedures share.
#pragma once

#include "control/focus/focus.hpp"
#include "control/services/queue/desk.hpp"

namespace tercet::services {

/// An operator's request cannot be met. The message says why.
struct Declined : std::runtime_error {
  enum class Kind : std::uint8_t { invalid, not_found, conflict, forbidden, busy };

  Declined(Kind its_kind, const std::string& why) : std::runtime_error(why), kind(its_kind) {}
  Kind kind;
};

struct Workplace {
  [[nodiscard]] sip::Timers& timers() const { return focus.services().agent.timers(); }
  [[nodiscard]] Time now() const { return timers().now(); }
  [[nodiscard]] const std::string& domain() const { return focus.services().settings.domain; }

  focus::Focus& focus;
  Settings settings;
  Desk desk;
  /// For the log. `detail` may come from a caller.
  std::function<void(const std::string& conference, std::string_view event, const std::string& detail)> note;
};

}  // namespace tercet::services
