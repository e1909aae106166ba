// One subscription, on the notifying side (RFC 6665).
#pragma once

#include "control/sip/client.hpp"
#include "control/sip/mime.hpp"
#include "control/sip/user_agent.hpp"

namespace tercet::sip {

class Notifier final : public Usage, public std::enable_shared_from_this<Notifier> {
 public:
  static constexpr std::chrono::seconds kLongest{3600};
  /// Of a notification that was refused for the moment. After them it waits for the next change.
  static constexpr int kMaxRetries = 5;

  struct Setup {
    std::string event;
    std::string id;
    /// The least time between notifications. The first, the last and those after a refresh do not wait.
    Duration spacing{};
    /// Whether a subscriber may ask for repeats, of at most one a second, by `min-rate` (RFC 6446).
    bool repeats = false;
    /// Asked for at the moment of sending, so changes made meanwhile go together. Nothing means no news.
    std::function<std::optional<Part>(bool full)> body;
  };

  /// Starts the subscription that a REFER implies, or with `subscribe` answers that request first.
  static std::shared_ptr<Notifier> start(UserAgent& agent, std::shared_ptr<Dialog> dialog, Setup setup,
                                         const Incoming* subscribe);

  void changed();
  /// The last notification is made now, and `body` is not called again.
  void terminate(std::string reason);
  [[nodiscard]] bool active() const { return reason_.empty(); }

  [[nodiscard]] const std::shared_ptr<Dialog>& dialog() const override { return dialog_; }
  bool handle(const Incoming& request) override;

  Notifier(UserAgent& agent, std::shared_ptr<Dialog> dialog, Setup setup);

 private:
  void grant(const Incoming& subscribe);
  void live_for(std::chrono::seconds lifetime);
  void pump();
  void on_response(const Message& response);
  bool try_again(const Message& refusal);

  UserAgent& agent_;
  std::shared_ptr<Dialog> dialog_;
  Setup setup_;
  Time expires_;
  bool wants_full_ = true;
  bool dirty_ = true;
  bool in_flight_ = false;  ///< One at a time, so that they arrive in order.
  bool finished_ = false;
  std::string reason_;
  std::optional<Part> last_body_;
  Timer expiry_;
  Timer spacing_;
  double min_rate_ = 0;  ///< Per second.
  Timer repeat_;
  int retries_ = 0;
  Timer retry_;
};

}  // namespace tercet::sip
