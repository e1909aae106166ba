// Places a call: the first INVITE, to each of the callee's phones, with early media, PRACK (RFC 3262), forks,
// redirects and further tries with less.
#pragma once

#include <list>
#include <map>

#include "control/sip/registrar.hpp"
#include "control/sip/session.hpp"

namespace tercet::sip {

struct Invitation {
  std::shared_ptr<Dialog> dialog;  ///< From UserAgent::new_dialog().
  Headers headers;                 ///< Sent with every load.
  Loads loads;
  Duration ring_time = 120s;
  std::chrono::seconds session_interval = 1800s;
  /// The phones of a target that is one of our own users; nothing for any other. Asked after redirects too.
  std::function<std::optional<std::vector<Device>>(const Uri& target)> locate;
  /// Asked about each other next hop, after redirects too. All are allowed if it is unset.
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
  /// One INVITE.
  struct Attempt {
    Load load = Load::everything;
    Tolerance tolerance;        ///< What is known of the phone if it takes this one.
    bool in_one_piece = false;  ///< The last resort: no video, and as few headers as can be.
    std::weak_ptr<Client> client;
    bool is_long = false;  ///< It may be lost for that.
    bool dropped = false;
  };
  /// The INVITEs to one phone or address, one after the other.
  struct Branch {
    explicit Branch(Timers& timers) : silence(timers) {}

    std::shared_ptr<Dialog> dialog;
    std::string phone;            ///< What its tolerance is remembered by; empty if it is not.
    std::vector<Way> spare;       ///< Other flows of a registered phone.
    std::list<Attempt> attempts;  ///< One that has met silence stays open until another gets a response.
    bool failed = false;
    Timer silence;
  };
  struct Fork {
    std::shared_ptr<Dialog> dialog;
    std::optional<std::uint32_t> last_rseq;
    std::string answer;
    bool answered = false;
  };

  /// Rings a target. False if it is a user of ours who has no phone.
  bool open(const Dialog& dialog);
  void add_branch(Dialog dialog, const std::vector<Way>& ways = {});
  void send(Branch& branch, Load load, Tolerance tolerance, bool in_one_piece = false);
  bool prepare(Branch& branch, Attempt& attempt, Message& invite, const Flow& flow);
  void on_silence(Branch& branch, const Attempt& attempt);
  /// Cancels every attempt but `kept`.
  void drop(Branch& branch, const Attempt* kept = nullptr);
  void cancel();
  void on_response(Branch& branch, Attempt& attempt, const Message& response, const Flow& flow);
  Fork* fork_of(const Branch& branch, const Message& response, const Flow& flow);
  void on_provisional(const Message& response, Fork& fork);
  void on_success(const Message& response, Load load, Fork& fork);
  void on_failure(Branch& branch, const Attempt& attempt, const Message& response);
  /// False if no other INVITE to that phone would fare better.
  bool try_again(Branch& branch, const Attempt& attempt, const Message& response);
  void note_redirects(const Message& response);
  bool follow_redirect();
  [[nodiscard]] bool calling() const { return session_->state_ == Session::State::calling; }

  UserAgent& agent_;
  Invitation invitation_;
  std::shared_ptr<Session> session_;
  std::list<Branch> branches_;
  std::optional<Flow> shared_flow_;  ///< Phones that ring together get one offer, made for this.
  std::string offer_;
  Flow offered_on_;
  std::map<std::pair<const Branch*, std::string>, Fork> forks_;  ///< By To tag.
  std::vector<std::string> tried_;
  std::vector<std::string> untried_;
  std::optional<Ending> refusal_;  ///< The most telling so far.
  std::string applied_answer_;
  Timer ring_timer_;
};

}  // namespace tercet::sip
