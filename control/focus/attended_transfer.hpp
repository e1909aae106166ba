// An attended transfer (RFC 5589 §7) by somebody whose two calls are both with the bridge.
#pragma once

#include "control/focus/conference.hpp"

namespace tercet::focus {

/// Brings the party who was consulted into the call that it was about, and ends the consultation. The REFER
/// came in `own_leg` and names `replaced`. `accept` answers it; otherwise the refusal to send is returned.
std::optional<sip::Refusal> join_calls(Services& services, Participant& own_leg, Participant& replaced,
                                       const std::function<Report()>& accept);

}  // namespace tercet::focus
