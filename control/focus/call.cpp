#include "control/focus/call.hpp"

namespace tercet::focus {
namespace {

/// Keys in SDP are safe only inside TLS, and a plain offer reaches the most phones.
sdp::Encryption default_offer(bool required, sip::Transport transport) {
  if (transport == sip::Transport::tls)
    return required ? sdp::Encryption::sdes : sdp::Encryption::optional_sdes;
  return required ? sdp::Encryption::dtls : sdp::Encryption::none;
}

bool may_use_multiparty_text(const FocusSettings& settings, const std::optional<sip::Uri>& uri,
                             std::string_view product) {
  const auto names_it = [&](const std::string& part) {
    return sip::lowercase(product).find(sip::lowercase(part)) != std::string::npos;
  };
  return !(uri && sip::same(uri->parameters.get("rtt-mixer"), "no")) &&
         std::ranges::none_of(settings.unaware_user_agents, names_it);
}

}  // namespace

Call::Call(Services& services, LegStreams& streams, CallOwner& owner, const sdp::Terms& terms,
           const sip::Incoming& invite)
    : services_(services),
      streams_(streams),
      owner_(owner),
      negotiator_({.video_lanes = true,
                   .h263 = codecs::kHasLibav,
                   .multiparty_text = may_use_multiparty_text(services.settings, invite.uri,
                                                              invite.headers().get("User-Agent")),
                   .terms = terms},
                  streams, services.agent.tokens()),
      session_(sip::Session::incoming(services.agent, invite, *this)) {
  negotiator_.capabilities().peer_is_mixer = dialog().remote_is_focus;
  use_flow(invite.flow);
}

Call::Call(Services& services, LegStreams& streams, CallOwner& owner, const sdp::Terms& terms,
           sip::Invitation invitation)
    : services_(services),
      streams_(streams),
      owner_(owner),
      negotiator_({.video_lanes = true,
                   .h263 = codecs::kHasLibav,
                   .multiparty_text = may_use_multiparty_text(
                       services.settings, services.agent.destination(*invitation.dialog), ""),
                   .terms = terms},
                  streams, services.agent.tokens()),
      session_(sip::Dialer::dial(services.agent, std::move(invitation), *this)) {}

Call::Call(Services& services, LegStreams& streams, CallOwner& owner, std::shared_ptr<sip::Dialog> dialog)
    : services_(services),
      streams_(streams),
      owner_(owner),
      negotiator_({}, streams, services.agent.tokens()),
      session_(std::make_shared<sip::Session>(services.agent, std::move(dialog),
                                              static_cast<sip::SessionHandler&>(*this))) {}

Call::~Call() {
  if (session_->was_confirmed()) services_.ended.add(dialog());
  session_->hang_up();
}

void Call::part(const std::function<void(const sip::Message&)>& on_done) {
  const bool waits = negotiator_.agreed(rtp::Medium::text) != nullptr && streams_.part(session_, on_done);
  if (!waits) session_->hang_up(on_done);
}

void Call::use_flow(const sip::Flow& flow) {
  const FocusSettings& settings = services_.settings;
  streams_.set_local(flow.local);
  negotiator_.set_signalling_peer(flow.remote);
  negotiator_.capabilities().keying = {
      settings.require_encryption,
      settings.offer_encryption.value_or(default_offer(settings.require_encryption, flow.transport))};
}

std::string Call::make_offer(const sip::Flow& flow, bool everything) {
  use_flow(flow);
  if (session_ && !session_->was_confirmed()) negotiator_.forget_keys();
  if (!adding_ || !session_->reoffering()) return negotiator_.offer(everything);
  rtp::PerMedium<bool>& offered = negotiator_.capabilities().terms.offered;
  const rtp::PerMedium<bool> usual = std::exchange(offered, *adding_);
  std::string offer = negotiator_.offer(true);
  offered = usual;
  return offer;
}

void Call::offer(rtp::PerMedium<bool> media) {
  adding_ = media;
  session_->reoffer();
}

void Call::reopen() {
  negotiator_.reopen();
  session_->reoffer();
}

void Call::on_offer_refused() {
  negotiator_.settle();
  owner_.on_changed(nullptr);
}

bool Call::on_answer(std::string_view sdp) {
  negotiator_.capabilities().peer_is_mixer = dialog().remote_is_focus;
  // Of several phones, it need not be the one that the offer was made for.
  if (dialog().registered) negotiator_.set_signalling_peer(dialog().flow.remote);
  if (!negotiator_.accept(sdp)) return false;
  if (session_->confirmed()) negotiator_.settle();
  owner_.on_changed(nullptr);
  return true;
}

void Call::on_progress(const sip::Message& response) {
  if (response.succeeded()) negotiator_.settle();
  owner_.on_progress(response);
}

}  // namespace tercet::focus
