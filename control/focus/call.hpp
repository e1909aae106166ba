// One SIP call of a party: joins its session to the negotiation of its streams.
#pragma once

#include "control/focus/leg_streams.hpp"
#include "control/sip/dialer.hpp"

namespace tercet::focus {

class CallOwner {
 public:
  virtual ~CallOwner() = default;
  /// The media have changed. `request` is the peer's re-INVITE or UPDATE, if that is how.
  virtual void on_changed(const sip::Incoming* request) = 0;
  virtual void on_progress(const sip::Message& response) = 0;
  /// The call may be destroyed in it.
  virtual void on_ended(const sip::Ending& ending) = 0;
  [[nodiscard]] virtual bool media_alive() const = 0;
};

class Call final : private sip::SessionHandler {
 public:
  /// Waits for session().accept().
  Call(Services& services, LegStreams& streams, CallOwner& owner, const sdp::Terms& terms,
       const sip::Incoming& invite);
  Call(Services& services, LegStreams& streams, CallOwner& owner, const sdp::Terms& terms,
       sip::Invitation invitation);
  /// For a party who has only messages. Its session never begins.
  Call(Services& services, LegStreams& streams, CallOwner& owner, std::shared_ptr<sip::Dialog> dialog);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  /// Hangs up, if the call is still on.
  ~Call() override;

  /// Hangs up once the phone has had its text. `on_done` gets the response to BYE. Nothing may follow but the
  /// end of the party.
  void part(const std::function<void(const sip::Message&)>& on_done = {});
  /// Offers the peer those of these media that the call lacks.
  void offer(rtp::PerMedium<bool> media);
  /// The streams have moved to other ports.
  void reopen();

  [[nodiscard]] sip::Session& session() const { return *session_; }
  [[nodiscard]] sip::Dialog& dialog() const { return *session_->dialog(); }
  [[nodiscard]] const sdp::Negotiator& media() const { return negotiator_; }

 private:
  sip::Answer on_offer(std::string_view sdp) override { return negotiator_.answer(sdp); }
  std::string make_offer(const sip::Flow& flow, bool everything) override;
  bool on_answer(std::string_view sdp) override;
  void on_offer_refused() override;
  void on_progress(const sip::Message& response) override;
  void on_modified(const sip::Incoming& request) override { owner_.on_changed(&request); }
  void on_success_sent(bool first) override {
    streams_.note(first ? mixer::Exchange::accepted : mixer::Exchange::answered);
  }
  void on_offer_sent() override { streams_.note(mixer::Exchange::offered); }
  void on_settled() override { streams_.note(mixer::Exchange::settled); }
  void on_ended(const sip::Ending& ending) override { owner_.on_ended(ending); }
  [[nodiscard]] bool media_alive() const override { return owner_.media_alive(); }

  void use_flow(const sip::Flow& flow);

  Services& services_;
  LegStreams& streams_;
  CallOwner& owner_;
  sdp::Negotiator negotiator_;
  std::optional<rtp::PerMedium<bool>> adding_;
  std::shared_ptr<sip::Session> session_;
};

}  // namespace tercet::focus
