// Sends one party's messages, one at a time so that they arrive in order. It outlives the party while any are
// left.
#pragma once

#include <deque>

#include "control/focus/access.hpp"
#include "control/sip/client.hpp"
#include "control/sip/user_agent.hpp"

namespace tercet::focus {

/// The way back to somebody who has sent a MESSAGE outside any dialog.
struct ReturnPath {
  static ReturnPath of(const sip::Incoming& message, const Caller& sender);

  std::string from;  ///< What they sent it to.
  sip::Uri to;
  sip::Flow flow;
};

/// Somebody who writes to us outside any dialog.
struct Correspondent {
  std::string key;  ///< What their next message is known by.
  Requester who;
  ReturnPath path;
};

class MessageSender : public std::enable_shared_from_this<MessageSender> {
 public:
  static constexpr std::size_t kMaxWaiting = 256;
  /// A message that is refused with a Retry-After up to this long is sent again, this many times.
  static constexpr std::chrono::seconds kLongestPause = 30s;
  static constexpr int kMaxRetries = 3;

  /// `on_failure` is called when a message did not arrive.
  MessageSender(sip::UserAgent& agent, std::function<void()> on_failure)
      : agent_(agent), on_failure_(std::move(on_failure)), pause_(agent.timers()) {}

  void send(std::string text);
  /// Its owner is letting go of it, so nothing can wait for another try.
  void stop_retrying();

  std::function<void(std::string_view call_id)> on_dialog;  ///< Told before each message.
  /// One of these is set. A dialog is used for as long as its call lasts.
  std::optional<ReturnPath> path;
  std::function<std::shared_ptr<sip::Dialog>()> call_dialog;

 private:
  void send_first();
  void on_response(const sip::Message& response);

  sip::UserAgent& agent_;
  std::function<void()> on_failure_;
  std::deque<std::string> waiting_;  ///< The first is on its way.
  sip::Timer pause_;
  int retries_ = 0;
  bool may_retry_ = true;
};

}  // namespace tercet::focus
