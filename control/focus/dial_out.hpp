// Calls a party into a conference (RFC 4579 §5.2).
#pragma once

#include "control/focus/conference.hpp"

namespace tercet::focus {

struct DialOut {
  /// With a `serviceurn` parameter, that URN is dialled by way of this URI (NENA i3).
  sip::Uri target;
  Profile profile;  ///< Its `who` is filled in.
  CallContext context;
  sip::Headers headers;
  std::vector<sip::Part> parts;
  std::string from;  ///< The conference, unless this is set.
  Report report;
};

/// Why `target` cannot be called, as far as that shows before it is resolved.
std::optional<sip::Refusal> check_destination(const Services& services, const sip::Uri& target);

/// A dialog from the conference to a target.
std::shared_ptr<sip::Dialog> dialog_to(Services& services, const Conference& conference,
                                       const sip::Uri& target, std::string from = {});

void dial_out(Services& services, Conference& conference, DialOut request);

}  // namespace tercet::focus
