// The seam for calls and subscriptions that mean more than a conference.
#pragma once

#include "control/focus/access.hpp"
#include "control/sip/dialog.hpp"

namespace tercet::focus {

class Conference;
class Participant;
struct DialOut;

class Procedures {
 public:
  struct Claim {
    bool open = false;    ///< Its sender need not be authorised.
    bool urgent = false;  ///< It is turned away last.
    bool brief = false;   ///< It is over in seconds, so it is taken while the bridge drains.
  };

  virtual ~Procedures() = default;
  /// Nothing if the INVITE is for the focus itself.
  [[nodiscard]] virtual std::optional<Claim> claim(const sip::Incoming& invite) const = 0;
  /// Answers a claimed INVITE, or returns the refusal to send.
  virtual std::optional<sip::Refusal> admit(const sip::Incoming& invite, const Requester& who) = 0;

  /// Whether the sender has proved to be one of the agents.
  [[nodiscard]] virtual bool is_staff(const Requester& who) const = 0;

  /// What the target of a REFER is to the procedures.
  enum class Lead : std::uint8_t {
    elsewhere,  ///< Nothing.
    staff,      ///< An agent or a service, whom address() makes the call fit for.
    centre,     ///< A queue or the emergency service: see take_over().
  };
  [[nodiscard]] virtual Lead lead_of(const sip::Uri& target) const = 0;
  virtual std::optional<sip::Refusal> address(Conference& conference, DialOut& call) = 0;
  /// Finds somebody there for the conference, or returns the refusal to send.
  virtual std::optional<sip::Refusal> take_over(Conference& conference, const sip::Uri& target) = 0;

  [[nodiscard]] virtual bool notifies(std::string_view event) const = 0;
  /// Answers a SUBSCRIBE to such an event from an authorised sender, or returns the refusal to send.
  virtual std::optional<sip::Refusal> subscribe(const sip::Incoming& request,
                                                std::shared_ptr<sip::Dialog> dialog) = 0;
};

}  // namespace tercet::focus
