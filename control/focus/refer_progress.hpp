// Tells the sender of a REFER how it is going (RFC 3515 §2.4.4).
#pragma once

#include "control/focus/conference.hpp"

namespace tercet::focus {

/// Sends the 200 and the first NOTIFY. What is reported to the result goes out in further ones. `dialog` is
/// null outside a dialog.
Report accept_refer(sip::UserAgent& agent, const Conference& conference, const sip::Incoming& request,
                    std::shared_ptr<sip::Dialog> dialog);

}  // namespace tercet::focus
