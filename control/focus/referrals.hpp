// REFER to a conference (RFC 4579 §5.5 to §5.12): add a party, transfer the call, remove a party, or have one
// referred to us.
#pragma once

#include "control/focus/directory.hpp"
#include "control/focus/rights.hpp"

namespace tercet::focus {

/// Answers the REFER and acts on it, or returns the refusal to send. `dialog` is null outside a dialog.
std::optional<sip::Refusal> handle_refer(Services& services, Directory& directory, Conference& conference,
                                         const Rights& rights, const sip::Incoming& request,
                                         std::shared_ptr<sip::Dialog> dialog);

}  // namespace tercet::focus
