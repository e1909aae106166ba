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

/// At the 30 characters a second that every receiver takes.
inline constexpr Duration kTimePerCharacter = 34ms;

/// Throws Declined.
sip::Uri uri_in(const std::string& text);

/// A pause that doubles each time, up to `longest` unless it begins longer.
inline Duration doubled(Duration first, int times, Duration longest) {
  return std::max(first, std::min(first * (1 << std::min(times, 10)), longest));
}

struct Workplace {
  [[nodiscard]] sip::Timers& timers() const { return focus.services().agent.timers(); }
  [[nodiscard]] Time now() const { return timers().now(); }
  [[nodiscard]] const std::string& domain() const { return focus.services().settings.domain; }
  /// The agent whom a call to that URI would ring; null if there is none.
  Agent* agent_at(const sip::Uri& uri);
  /// The agent whom the sender has proved to be. Somebody who only claims the name is not.
  Agent* agent_who_is(const focus::Requester& who);

  focus::Focus& focus;
  Settings settings;
  Desk desk;
  /// For the log. `detail` may come from a caller.
  std::function<void(const std::string& conference, std::string_view event, const std::string& detail)> note;
};

}  // namespace tercet::services
