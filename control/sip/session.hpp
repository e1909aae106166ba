// A call: the INVITE usage of a dialog, and the order of its offers and answers (RFC 3261 §13 to §15, RFC
// 3311).
#pragma once

#include "control/sip/client.hpp"
#include "control/sip/mime.hpp"
#include "control/sip/session_timer.hpp"
#include "control/sip/user_agent.hpp"

namespace tercet::sip {

struct Answer {
  std::string sdp;
  std::optional<Refusal> refusal;
};

struct Ending {
  enum class Cause : std::uint8_t {
    hung_up,  ///< By the peer, with BYE or CANCEL.
    refused,  ///< The call was never set up.
    failed,   ///< The peer stopped answering, or broke the rules of offer and answer.
  };
  Cause cause;
  std::string detail;
  int status = 0;  ///< Of the refusal.
  std::string reason;
};

/// The owner of a call. It may call hang_up(), and drop the session, from any of these.
class SessionHandler {
 public:
  virtual ~SessionHandler() = default;

  virtual Answer on_offer(std::string_view sdp) = 0;
  /// An offer of `everything` we can do, or else of the session as it is.
  virtual std::string make_offer(const Flow& flow, bool everything) = 0;
  /// False if the answer leaves no usable call. Forks may bring several answers to one offer.
  virtual bool on_answer(std::string_view sdp) = 0;
  virtual void on_offer_refused() {}

  /// A provisional response, or the 2xx, to our first INVITE.
  virtual void on_progress(const Message& /*response*/) {}
  /// The last call. It is not made after hang_up() or refuse().
  virtual void on_ended(const Ending& ending) = 0;

  /// The peer has changed the call by re-INVITE or UPDATE.
  virtual void on_modified(const Incoming& /*request*/) {}

  /// Phones restart their media for an offer and answer, so these tell how far one has come.
  virtual void on_success_sent(bool /*first*/) {}
  virtual void on_offer_sent() {}
  /// The ACK has come, or the response to our offer, or neither will.
  virtual void on_settled() {}

  /// Whether media shows that the peer is there, though its SIP has stopped answering.
  [[nodiscard]] virtual bool media_alive() const { return false; }
};

class Session final : public Usage, public std::enable_shared_from_this<Session> {
 public:
  /// A call that waits for accept() or refuse().
  static std::shared_ptr<Session> incoming(UserAgent& agent, const Incoming& invite, SessionHandler& handler);

  /// Answers with 200, and `parts` beside the description, if the offer allows. Otherwise sends the refusal
  /// and returns it; the call is then over.
  std::optional<Refusal> accept(const std::vector<Part>& parts = {});
  /// The first half of accept(): takes the offer, so that what remains cannot fail.
  std::optional<Refusal> negotiate();
  void progress(int status);
  void refuse(const Refusal& refusal);
  /// Ends the call and tells the handler why.
  void fail(std::string detail);

  /// Sends a new offer and our Contact, as soon as no other offer is open.
  void reoffer();
  /// Sends headers and parts, such as a new location, in an UPDATE or else a re-INVITE. It replaces any that
  /// still wait. A peer that has refused parts before gets none. `on_undelivered` is called, perhaps at once,
  /// if the call goes on without them.
  void convey(Extras news, std::function<void()> on_undelivered = {});
  /// For the Reason header of our BYE (RFC 3326).
  void set_reason(std::string reason) { reason_ = std::move(reason); }
  /// Asks whether the peer still knows the call, and ends it if not.
  void probe();
  /// Ends the call by BYE, CANCEL or refusal, as its state requires. `on_done` gets BYE's final response.
  void hang_up(std::function<void(const Message&)> on_done = {});
  /// The BYE of a later hang_up() waits for release_bye().
  void hold_bye() { bye_held_ = true; }
  void release_bye();

  [[nodiscard]] const std::shared_ptr<Dialog>& dialog() const override { return dialog_; }
  [[nodiscard]] bool confirmed() const { return state_ == State::confirmed; }
  [[nodiscard]] bool was_confirmed() const { return was_confirmed_; }
  [[nodiscard]] bool we_called() const { return we_called_; }
  /// Whether a reoffer() has had no final answer yet.
  [[nodiscard]] bool reoffering() const { return wants_reoffer_ || reoffer_open_; }
  /// What our first INVITE had to make do with. It is `everything` if nothing was left out.
  [[nodiscard]] Load load() const { return load_; }
  /// False only if the peer has listed its methods without MESSAGE.
  [[nodiscard]] bool peer_takes_messages() const { return peer_takes_messages_; }
  /// False once it has refused what convey() sent.
  [[nodiscard]] bool peer_takes_parts() const { return peer_takes_parts_; }
  bool handle(const Incoming& request) override;

  Session(UserAgent& agent, std::shared_ptr<Dialog> dialog, SessionHandler& handler);

 private:
  friend class Dialer;
  enum class State : std::uint8_t { calling, ringing, confirmed, ended };

  /// Our 2xx to an INVITE, until its ACK comes.
  struct Unacknowledged {
    std::uint32_t cseq;
    Flow flow;
    std::string bytes;
    bool holds_offer;
    bool first;
  };
  struct News {
    Extras extras;
    std::function<void()> on_undelivered;
  };

  std::optional<Refusal> take_offer(const Incoming& request, Message& response);
  void send_success(const Incoming& request, Message response);
  void keep_binding();
  void repeat_success(Duration interval);
  bool on_ack(const Incoming& request);
  bool on_copy_of_invite(const Incoming& request);
  void on_modification(const Incoming& request);
  void on_bye(const Incoming& request);

  void note_methods(const Headers& headers);
  void send_pending();
  void send_modification(bool refresh_only);
  void on_modification_response(const Message& response, bool refresh_only, bool offered);
  Duration pause_after(const Message& refusal);
  void acknowledge(const Message& response);
  void use_interval(SessionInterval interval);
  /// A request met a 408 or 481, or no response.
  void on_peer_lost(const Message& response);

  void send_bye();
  void end(const Ending& ending);

  UserAgent& agent_;
  std::shared_ptr<Dialog> dialog_;
  SessionHandler* handler_;
  State state_ = State::calling;
  bool we_called_ = false;
  bool was_confirmed_ = false;
  std::optional<Incoming> invite_;  ///< Until it is answered.
  std::optional<Message> success_;  ///< Between negotiate() and accept().
  std::string invite_transaction_;
  bool sloppy_invite_ = false;
  std::size_t invite_digest_ = 0;
  std::function<void()> cancel_;  ///< While an INVITE of ours is open.
  std::optional<Unacknowledged> unacknowledged_;
  bool modifying_ = false;  ///< Our re-INVITE or UPDATE is open.
  bool wants_reoffer_ = false;
  bool reoffer_open_ = false;
  int deferrals_ = 0;  ///< 500s with Retry-After in a row.
  std::optional<News> news_;
  std::optional<News> news_open_;  ///< In our open re-INVITE or UPDATE.
  bool peer_takes_parts_ = true;
  bool peer_takes_messages_ = true;
  Load load_ = Load::everything;
  std::string reason_;
  bool bye_held_ = false;
  bool probing_ = false;
  bool peer_takes_update_ = false;
  std::function<void(const Message&)> on_bye_done_;
  SessionInterval interval_;
  Timer repeat_;
  Timer ack_timeout_;
  Timer retry_;
  Timer expiry_;
  Timer binding_;
};

}  // namespace tercet::sip
