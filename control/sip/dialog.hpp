// A dialog, as plain data (RFC 3261 §12). A call and subscriptions may share one (RFC 5057).
#pragma once

#include <memory>

#include "control/sip/incoming.hpp"

namespace tercet::sip {

struct Dialog {
  /// The dialog that answering `request` makes.
  static Dialog answering(const Incoming& request, std::string local_tag);
  /// Takes the peer's side from a response that came over `way`.
  void establish(const Message& response, const Flow& way);
  /// Follows a Contact in a target refresh.
  void retarget(const Message& message);
  void retarget(const Incoming& request);

  /// The next request. ACK takes its INVITE's number instead.
  Message request(std::string_view method, std::optional<std::uint32_t> cseq = {});
  /// Tags that a sloppy peer leaves out match anything.
  [[nodiscard]] bool matches(const Incoming& request) const;

  std::string call_id;
  std::string local;  ///< A name and address, without the tag.
  std::string local_tag;
  std::string remote;
  std::string remote_tag;
  std::string remote_target;
  bool remote_is_focus = false;
  std::vector<std::string> routes;
  std::uint32_t local_cseq = 0;
  std::optional<std::uint32_t> remote_cseq;
  int refers = 0;  ///< REFERs taken so far; from the second on, their events have an id.

  /// Our Contact is made of these and the address of the flow it is sent on.
  std::string contact_user;
  std::string contact_parameters;

  Flow flow;
  /// Requests go back the way the peer came, whatever its Contact says: it is behind NAT, or connected to us.
  bool keep_flow = false;
  bool registered = false;  ///< The peer registered by `flow`, so that is kept whatever it says later.
  bool lacks_tcp = false;   ///< So long requests stay on UDP.
};

/// One use of a dialog.
class Usage {
 public:
  virtual ~Usage() = default;
  [[nodiscard]] virtual const std::shared_ptr<Dialog>& dialog() const = 0;
  /// False if the request is for another usage.
  virtual bool handle(const Incoming& request) = 0;
};

}  // namespace tercet::sip
