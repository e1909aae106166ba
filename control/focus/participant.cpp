#include "control/focus/participant.hpp"

namespace tercet::focus {

Participant::Participant(Setup setup)
    : setup_(std::move(setup)), negotiator_(setup_.capabilities, *this, setup_.agent.tokens().number()) {
  setup_.media.join(setup_.leg, setup_.caller.identity());
}

Participant::~Participant() {
  if (session_) session_->hang_up();
  setup_.media.leave(setup_.leg);
}

void Participant::use_flow(const sip::Flow& flow) {
  local_ = flow.local;
  negotiator_.set_signalling_peer(flow.remote);
}

std::optional<sip::Refusal> Participant::answer(const sip::Incoming& invite, const std::string& conference) {
  use_flow(invite.flow);
  session_ = sip::Session::incoming(setup_.agent, invite, *this);
  session_->dialog()->contact_user = conference;
  session_->dialog()->contact_parameters = ";isfocus";
  return session_->accept();
}

std::string Participant::make_offer(const sip::Flow& flow, bool everything) {
  use_flow(flow);
  return negotiator_.offer(everything);
}

bool Participant::on_answer(std::string_view sdp) {
  const bool usable = negotiator_.accept(sdp);
  if (session_->confirmed()) negotiator_.settle();
  return usable;
}

void Participant::on_ended(const sip::Ending& ending) {
  const auto tell = setup_.on_ended;
  tell(*this, ending);
}

/// Media uses the address that the call came to. For the other IP version it takes one that we listen on.
Address Participant::media_host(bool v6) const {
  if (local_.is_v6() == v6) return local_;
  for (const Address& address : setup_.listening) {
    if (address.is_v6() == v6 && !setup_.agent.advertised(address).is_any()) return address;
  }
  return local_.is_loopback() ? Address::loopback(v6) : Address();
}

std::optional<Address> Participant::open(rtp::Medium medium, bool v6) {
  const Address host = media_host(v6);
  const std::optional<std::uint16_t> port = setup_.media.open(setup_.leg, medium, host);
  return port ? std::optional(setup_.agent.advertised(host.with_port(*port))) : std::nullopt;
}

std::string Participant::describe_media() const { return negotiator_.summary(); }

}  // namespace tercet::focus
