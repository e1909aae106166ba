// Sends a REFER outside any dialog, and follows what comes of it (RFC 3515).
#pragma once

#include "control/sip/client.hpp"
#include "control/sip/user_agent.hpp"

namespace tercet::sip {

class Referrer final : public Usage, public std::enable_shared_from_this<Referrer> {
 public:
  /// Gets the referred request's progress, or the REFER's own failure. The last call has a final status.
  using Report = std::function<void(int status, const std::string& reason)>;

  /// `request` was made by `dialog`.
  static void send(UserAgent& agent, std::shared_ptr<Dialog> dialog, Message request,
                   std::function<bool(const Flow&)> permits, Report report);

  [[nodiscard]] const std::shared_ptr<Dialog>& dialog() const override { return dialog_; }
  bool handle(const Incoming& request) override;

  Referrer(UserAgent& agent, std::shared_ptr<Dialog> dialog, Report report);

 private:
  void pass_on(int status, const std::string& reason);
  void finish();

  UserAgent& agent_;
  std::shared_ptr<Dialog> dialog_;
  Report report_;
  Timer expiry_;
};

}  // namespace tercet::sip
