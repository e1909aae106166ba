// Stands between SIP's logic and its sockets, and shows a listener what passes.
#pragma once

#include "control/sip/network.hpp"
#include "control/sip/timers.hpp"

namespace tercet::journal {

struct Seen {
  sip::Message message;
  sip::Flow flow;
  Time time;
  bool sent = false;
};

class Wiretap final : public sip::Network, public sip::Receiver {
 public:
  Wiretap(sip::Network& network, const sip::Timers& timers) : network_(network), timers_(timers) {}

  void attach(sip::Receiver& receiver) { receiver_ = &receiver; }
  /// A message that comes is shown only after it has been handled, together with all that this sent. By then
  /// it is known which conference it is for.
  void listen(std::function<void(const std::vector<Seen>&)> listener) { listener_ = std::move(listener); }

  void send(const sip::Flow& flow, std::string_view bytes) override;
  void resolve(const sip::Uri& uri, std::function<void(std::vector<sip::Flow>)> done) override {
    network_.resolve(uri, std::move(done));
  }
  [[nodiscard]] bool is_open(std::uint64_t connection) const override { return network_.is_open(connection); }

  void receive(sip::Parsed parsed, const sip::Flow& flow) override;
  void unreachable(sip::Transport transport, const Address& remote, std::string_view cause) override {
    receiver_->unreachable(transport, remote, cause);
  }

 private:
  sip::Network& network_;
  const sip::Timers& timers_;
  sip::Receiver* receiver_ = nullptr;
  std::function<void(const std::vector<Seen>&)> listener_;
  std::vector<Seen> turn_;
};

}  // namespace tercet::journal
