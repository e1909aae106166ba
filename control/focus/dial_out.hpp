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
  /// In place of the identity of the party that the call is about. Only trusted peers get either.
  std::optional<sip::Headers> asserted;
  std::optional<Duration> ring_time;
  bool configured = false;  ///< The operator named the target, so it is allowed wherever it is.
  Report report;
};

/// Why `target` cannot be called, as far as that shows before it is resolved.
std::optional<sip::Refusal> check_destination(const Services& services, const sip::Uri& target);

/// A dialog from the conference to a target.
std::shared_ptr<sip::Dialog> dialog_to(Services& services, const Conference& conference,
                                       const sip::Uri& target, std::string from = {});

Participant& dial_out(Services& services, Conference& conference, DialOut request);

}  // namespace tercet::focus
