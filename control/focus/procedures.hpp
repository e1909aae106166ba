// The seam for calls and subscriptions that mean more than a conference.
#pragma once

#include "control/focus/access.hpp"
#include "control/sip/dialog.hpp"

namespace tercet::focus {

class Procedures {
 public:
  struct Claim {
    bool open = false;    ///< Its sender need not be authorised.
    bool urgent = false;  ///< It is turned away last.
  };

  virtual ~Procedures() = default;
  /// Nothing if the INVITE is for the focus itself.
  [[nodiscard]] virtual std::optional<Claim> claim(const sip::Incoming& invite) const = 0;
  /// Answers a claimed INVITE, or returns the refusal to send.
  virtual std::optional<sip::Refusal> admit(const sip::Incoming& invite, const Requester& who) = 0;

  [[nodiscard]] virtual bool notifies(std::string_view event) const = 0;
  /// Answers a SUBSCRIBE to such an event from an authorised sender, or returns the refusal to send.
  virtual std::optional<sip::Refusal> subscribe(const sip::Incoming& request,
                                                std::shared_ptr<sip::Dialog> dialog) = 0;
};

}  // namespace tercet::focus
