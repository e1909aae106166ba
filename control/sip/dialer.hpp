// Places a call: the first INVITE, with early media, PRACK (RFC 3262), forks and redirects.
#pragma once

#include <map>

#include "control/sip/mime.hpp"
#include "control/sip/session.hpp"

namespace tercet::sip {

struct Invitation {
  std::shared_ptr<Dialog> dialog;  ///< From UserAgent::new_dialog().
  Headers headers;
  std::vector<Part> parts;  ///< Sent beside the offer.
  Duration ring_time = 120s;
  std::chrono::seconds session_interval = 1800s;
  /// Asked about each next hop, after redirects too. All are allowed if it is unset.
  std::function<bool(const Uri& target, const Flow& flow)> permits;
  /// Sent only where `trusts` says so.
  Headers confidential;
  std::function<bool(const Flow& flow)> trusts;
};

class Dialer : public std::enable_shared_from_this<Dialer> {
 public:
  static constexpr std::size_t kMaxRedirects = 8;
  static constexpr std::size_t kMaxForks = 32;

  /// The handler hears nothing before this returns.
  static std::shared_ptr<Session> dial(UserAgent& agent, Invitation invitation, SessionHandler& handler);

  Dialer(UserAgent& agent, Invitation invitation, std::shared_ptr<Session> session);

 private:
  struct Fork {
    std::shared_ptr<Dialog> dialog;
    std::optional<std::uint32_t> last_rseq;
    std::string answer;
    bool answered = false;
  };

  void send();
  void on_response(const Message& response, const Flow& flow);
  Fork* fork_of(const Message& response, const Flow& flow);
  void on_provisional(const Message& response, Fork& fork);
  void on_success(const Message& response, Fork& fork);
  void on_failure(const Message& response);
  void note_redirects(const Message& response);
  [[nodiscard]] bool calling() const { return session_->state_ == Session::State::calling; }

  UserAgent& agent_;
  Invitation invitation_;
  std::shared_ptr<Session> session_;
  std::weak_ptr<Client> client_;
  std::map<std::string, Fork> forks_;  ///< By To tag.
  std::vector<std::string> tried_;
  std::vector<std::string> untried_;
  std::string applied_answer_;
  Timer ring_timer_;
};

}  // namespace tercet::sip
