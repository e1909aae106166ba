// One call into a conference: joins its SIP session to its leg in the engine.
#pragma once

#include "control/focus/caller.hpp"
#include "control/sdp/negotiator.hpp"
#include "mixer/engine/media_plane.hpp"

namespace tercet::focus {

class Participant final : private sip::SessionHandler, private sdp::StreamHost {
 public:
  struct Setup {
    sip::UserAgent& agent;
    mixer::MediaPlane& media;
    const std::vector<Address>& listening;
    mixer::LegRef leg;
    Caller caller;
    sdp::Capabilities capabilities;
    /// The participant may be destroyed in it.
    std::function<void(Participant&, const sip::Ending&)> on_ended;
  };

  explicit Participant(Setup setup);
  Participant(const Participant&) = delete;
  Participant& operator=(const Participant&) = delete;
  /// Hangs up, if the call is still on.
  ~Participant() override;

  /// Answers with the conference as Contact, or refuses and says why.
  std::optional<sip::Refusal> answer(const sip::Incoming& invite, const std::string& conference);

  [[nodiscard]] const Caller& caller() const { return setup_.caller; }
  [[nodiscard]] mixer::LegId id() const { return setup_.leg.leg; }
  /// Such as `audio PCMU, text multiparty`.
  [[nodiscard]] std::string describe_media() const;

 private:
  sip::Answer on_offer(std::string_view sdp) override { return negotiator_.answer(sdp); }
  std::string make_offer(const sip::Flow& flow, bool everything) override;
  bool on_answer(std::string_view sdp) override;
  void on_offer_refused() override { negotiator_.settle(); }
  void on_ended(const sip::Ending& ending) override;

  [[nodiscard]] bool reaches(bool v6) const override { return static_cast<bool>(media_host(v6)); }
  std::optional<Address> open(rtp::Medium medium, bool v6) override;
  void configure(const rtp::StreamConfig& config) override { setup_.media.configure(setup_.leg, config); }
  void close(rtp::Medium medium) override { setup_.media.close(setup_.leg, medium); }

  void use_flow(const sip::Flow& flow);
  [[nodiscard]] Address media_host(bool v6) const;

  Setup setup_;
  sdp::Negotiator negotiator_;
  std::shared_ptr<sip::Session> session_;
  Address local_;
};

}  // namespace tercet::focus
