// The negotiation of session timers (RFC 4028).
#pragma once

#include "control/sip/message.hpp"
#include "rtp/time.hpp"

namespace tercet::sip {

struct SessionInterval {
  static constexpr std::chrono::seconds kLeast{90};

  /// A 422 if the request asks for too short an interval and can understand the refusal.
  static std::optional<Refusal> check(const Message& request);
  /// Settles what a request asks for, and says so in its 2xx.
  static SessionInterval grant(const Message& request, Message& response);
  /// What the 2xx to our request settled.
  static SessionInterval granted(const Message& response);
  /// Asks for this interval in a request.
  void ask(Message& request, bool first) const;

  /// Takes the Min-SE of a 422. False if it is no reason to try again.
  bool raise(const Message& refusal);

  /// When to refresh, or when to give up on the peer doing so.
  [[nodiscard]] Duration due() const;

  std::chrono::seconds length{0};  ///< 0 for no timer.
  bool we_refresh = false;
  std::chrono::seconds least{0};  ///< The largest Min-SE that the peer's side has named; 0 for none.
  bool raised = false;
};

}  // namespace tercet::sip
