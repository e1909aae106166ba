#include "rtp/secure/protection.hpp"

namespace tercet::rtp {
namespace {

using State = DtlsAssociation::State;
constexpr Duration kHandshakePoll = 100ms;

}  // namespace

Protection::Protection(Link& link, const std::uint32_t& ssrc, std::function<void()> on_new_key)
    : link_(link), ssrc_(ssrc), on_new_key_(std::move(on_new_key)) {}

void Protection::configure(const Security& security, const Path& path, Time now) {
  const bool moved = path.rtp && (path.rtp != path_.rtp || path.rtcp_mux != path_.rtcp_mux);
  const bool changed = security != security_;
  security_ = security;
  if (path.rtp) path_ = path;
  if (!moved && !changed) return;

  for (Side& each : sides_) each.association.reset();
  if (const auto* keys = std::get_if<SrtpKeys>(&security)) {
    use(sides_[0], *keys, moved, now);
    return;
  }
  // A peer that only moved may shake hands again or carry on, so the old keys serve until there are new ones.
  if (changed) {
    rolled_over_ = rolled_over_ || (sides_[0].sender && sides_[0].sender->has_rolled_over(ssrc_));
    for (Side& each : sides_) each.sender.reset();
  }
  begin_handshake(Channel::rtp, std::get<DtlsSetup>(security));
  if (!path.rtcp_mux) begin_handshake(Channel::rtcp, std::get<DtlsSetup>(security));
  advance(next_poll_ = now);
}

void Protection::expect_restart() {
  if (sides_[0].sender && sides_[0].sender->has_rolled_over(ssrc_)) on_new_key_();
}

void Protection::use(Side& side, const SrtpKeys& keys, bool moved, Time now) {
  side.receiver.set_key(keys.receive, moved, now);
  const bool same_key = side.sender && side.sender->key() == keys.send;
  const bool same_peer = std::exchange(side.peer_key, keys.receive) == keys.receive && !moved;
  if (same_key && same_peer) return;
  // A peer with a new key or address may have lost count of our rollovers, even if our own key stays.
  if (&side == sides_.data() &&
      (std::exchange(rolled_over_, false) || (side.sender && side.sender->has_rolled_over(ssrc_))))
    on_new_key_();
  if (!same_key) side.sender.emplace(keys.send);
}

void Protection::begin_handshake(Channel channel, const DtlsSetup& setup) {
  Side& own = sides_[static_cast<std::size_t>(channel)];
  own.peer = channel == Channel::rtp ? path_.rtp : path_.rtcp;
  own.association.emplace(setup, [this, channel, &own](Bytes datagram) {
    if (own.peer) link_.send(channel, datagram, own.peer);
  });
}

bool Protection::receive_handshake(Channel channel, const Datagram& datagram) {
  Side& own = sides_[static_cast<std::size_t>(channel)];
  const Address& from = datagram.from;
  // The fingerprint proves who the peer is. This only keeps strays from spoiling the handshake.
  const bool plausible = from.same_host(path_.rtp) || from.same_host(path_.signalling) ||
                         (path_.rtp.is_private() && !path_.rtp.is_loopback());
  if (!own.association || !plausible ||
      (own.association->state() != State::shaking_hands && from != own.peer))
    return false;
  own.peer = from;
  own.association->receive(datagram.bytes);
  follow_handshake(own, datagram.arrival);
  return true;
}

void Protection::follow_handshake(Side& side, Time now) {
  if (const std::optional<SrtpKeys> keys = side.association->take_keys()) use(side, *keys, false, now);
  if (side.association->state() != State::wrong_certificate) return;
  wrong_certificate_ = true;
  for (Side& each : sides_) {
    each.association.reset();
    each.sender.reset();
    each.receiver = {};
  }
}

void Protection::advance(Time now) {
  if (now < next_poll_) return;
  next_poll_ = kNever;
  for (const Channel channel : {Channel::rtp, Channel::rtcp}) {
    Side& own = sides_[static_cast<std::size_t>(channel)];
    if (!own.association || own.association->state() == State::done) continue;
    const bool failed = own.association->state() == State::failed;
    if (failed && own.sender) continue;  // The peer has kept the old keys.
    if (failed) begin_handshake(channel, std::get<DtlsSetup>(security_));
    if (!failed) own.association->poll();
    next_poll_ = now + (failed ? 1s : kHandshakePoll);
  }
}

std::size_t Protection::protect(Channel channel, std::uint8_t* packet, std::size_t size, bool rtcp) {
  std::optional<SrtpSender>& sender = side(channel).sender;
  return sender ? sender->protect(packet, size, rtcp) : 0;
}

std::optional<std::size_t> Protection::unprotect(Channel channel, const Datagram& datagram, bool rtcp,
                                                 bool likely) {
  return side(channel).receiver.unprotect(datagram.bytes, rtcp, datagram.arrival, likely);
}

}  // namespace tercet::rtp
