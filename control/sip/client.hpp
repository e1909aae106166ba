// Gets one request to its destination: finds the next hop, fails over (RFC 3263 §4.3) and answers challenges.
#pragma once

#include "control/sip/dialog.hpp"
#include "control/sip/timers.hpp"

namespace tercet::sip {

class UserAgent;

class Client : public std::enable_shared_from_this<Client> {
 public:
  struct Hooks {
    /// Provisional responses, the final one, and for INVITE every further 2xx.
    std::function<void(const Message& response, const Flow& flow)> on_response;
    /// Last changes, once it is known where the request goes. False gives up for want of resources.
    std::function<bool(Message& request, const Flow& flow)> prepare;
    /// Which of the resolved addresses may be used; all if unset.
    std::function<bool(const Flow& flow)> permits;
  };

  /// `request` was made by `dialog`, which need not be established. An ACK is sent once, with no transaction.
  static std::shared_ptr<Client> send(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request,
                                      Hooks hooks = {});

  /// For an INVITE. A final response still follows. `reason` is for the Reason header (RFC 3326).
  void cancel(std::string_view reason = {});
  /// Whether another address is tried if this one stays silent.
  [[nodiscard]] bool has_alternative() const { return flows_.size() > 1; }

  Client(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request, Hooks hooks);

 private:
  void start();
  void use(std::vector<Flow> flows);
  void attempt();
  void on_response(const std::string& branch, const Flow& flow, const Message& response, bool local);
  bool retry_with_credentials(const Message& response);
  void fail(int status, std::string_view cause);

  UserAgent& agent_;
  std::shared_ptr<Dialog> dialog_;
  Message request_;
  Hooks hooks_;
  std::vector<Flow> flows_;  ///< The one being tried is first.
  std::string branch_;
  int challenges_ = 0;
  bool cancelled_ = false;
  bool may_upgrade_ = true;
  Timer patience_;
};

/// `status reason`, and the Warning's text if there is one.
std::string describe(const Message& response);

}  // namespace tercet::sip
