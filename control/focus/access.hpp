// Whom the focus believes, and where it may call.
#pragma once

#include "control/focus/caller.hpp"
#include "control/focus/settings.hpp"
#include "control/sip/authenticator.hpp"

namespace tercet::focus {

/// The sender of a request.
struct Requester {
  Caller caller;
  bool trusted = false;    ///< It came from a trusted network, or with a client certificate.
  bool direct = false;     ///< And not by way of a proxy there, which would speak for anybody.
  std::string account;     ///< It proved this digest user.
  bool moderator = false;  ///< Of every conference, by configuration.
  std::vector<std::string>
      aliases;  ///< Its From and further asserted identities, where `caller` has another.
  Address source;

  [[nodiscard]] bool authorised() const { return trusted || !account.empty(); }
  /// A name in From counts only from a trusted peer; an account holder could write any.
  [[nodiscard]] bool is(const Requester& other) const;
  /// Whether it may be that one, under any of their names. It is a reason to deny rights, never to give them.
  [[nodiscard]] bool may_be(const Requester& other) const;
};

class Access {
 public:
  Access(const FocusSettings& settings, const sip::Timers& timers, sip::Tokens& tokens);

  /// If the sender is not authorised, `refusal` is what to send unless the request is open to all.
  Requester identify(const sip::Incoming& request, sip::Refusal& refusal);
  /// The account that the sender has proved, wherever they are. Empty if none, and then see `refusal`.
  std::string authenticate(const sip::Incoming& request, sip::Refusal& refusal);
  /// Somebody we call.
  [[nodiscard]] Requester callee(const sip::Uri& target) const;

  [[nodiscard]] bool trusts(const sip::Flow& flow) const { return flow.certified || trusts(flow.remote); }

  /// Whether we may call `target` there. Without a flow, false only if no address could make it allowed.
  [[nodiscard]] bool may_call(const sip::Uri& target, const sip::Flow* flow) const;

 private:
  [[nodiscard]] bool trusts(const Address& address) const;
  [[nodiscard]] bool names_moderator(const std::string& uri) const;
  [[nodiscard]] bool may_call(const Address& address) const;

  const FocusSettings& settings_;
  sip::Authenticator authenticator_;
};

}  // namespace tercet::focus
