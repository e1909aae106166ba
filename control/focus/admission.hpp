// INVITEs that start a call: dial-in, calls to registered phones, the factory, the transcoder, Join and
// Replaces. The procedures get those that they claim.
#pragma once

#include "control/focus/directory.hpp"
#include "control/focus/uri_list.hpp"

namespace tercet::focus {

class Admission {
 public:
  Admission(Services& services, Directory& directory) : services_(services), directory_(directory) {}

  /// Answers the INVITE, or returns the refusal to send. `challenge` is the one for a sender who needs to be
  /// authorised and is not.
  std::optional<sip::Refusal> admit(const sip::Incoming& invite, const Requester& who,
                                    const sip::Refusal& challenge);
  /// Takes the sender's offer; Participant::answer() must follow. Null if the call was refused instead, which
  /// ends a conference that is empty.
  Participant* seat(Conference& conference, const sip::Incoming& invite, Profile profile, bool as_focus);

 private:
  std::optional<sip::Refusal> replace(const sip::Incoming& invite, const Requester& who);
  std::optional<sip::Refusal> join(const sip::Incoming& invite, const Requester& who);
  std::optional<sip::Refusal> create(const sip::Incoming& invite, const Requester& who);
  std::optional<sip::Refusal> transcode(const sip::Incoming& invite, const Requester& who);
  /// Calls `target` for the sender, whose call is answered or refused as that one is.
  void put_through(const sip::Incoming& invite, const Requester& who, const sip::Uri& target, bool to_phone);
  std::optional<sip::Refusal> dial_in(const sip::Incoming& invite, const Requester& who);
  /// Puts the sender in the conference. Refusals from here on are sent by the call itself.
  std::optional<sip::Refusal> enter(Conference& conference, const sip::Incoming& invite,
                                    const Requester& who);
  [[nodiscard]] std::optional<sip::Refusal> check_list(const std::optional<UriList>& list) const;
  [[nodiscard]] sip::Refusal unknown_dialog(const DialogName& name) const;

  Services& services_;
  Directory& directory_;
};

}  // namespace tercet::focus
