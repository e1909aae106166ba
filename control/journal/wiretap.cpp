#include "control/journal/wiretap.hpp"

namespace tercet::journal {

void Wiretap::send(const sip::Flow& flow, std::string_view bytes) {
  network_.send(flow, bytes);
  std::optional<sip::Parsed> parsed = listener_ ? sip::parse_datagram(bytes) : std::nullopt;
  if (!parsed) return;
  turn_.push_back({std::move(parsed->message), flow, timers_.now(), true});
  if (turn_.size() == 1) listener_(std::exchange(turn_, {}));
}

void Wiretap::receive(sip::Parsed parsed, const sip::Flow& flow) {
  if (listener_) turn_.emplace_back(Seen{parsed.message, flow, timers_.now()}).message.body += parsed.excess;
  receiver_->receive(std::move(parsed), flow);
  if (listener_) listener_(std::exchange(turn_, {}));
}

}  // namespace tercet::journal
