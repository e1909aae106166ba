#include "rtp/latch.hpp"

namespace tercet::rtp {
namespace {

constexpr int kProvingRun = 3;
constexpr int kRunGap = 10;         // Loss that a run survives.
constexpr int kHandoverGap = 1000;  // Packets that may go missing while a NAT rebinds.
constexpr Duration kRetirement = 5s;
constexpr Duration kGone = 2s;
/// A packet that is this overdue may be coming from another port, which a connected socket would not show.
constexpr Duration kOverdue = 35ms;
/// Packets that left before an offer have come by then.
constexpr Duration kInFlight = 100ms;

}  // namespace

bool Latch::Sender::continued_by(const Packet& packet, int within) const {
  const int step = ahead(packet.sequence, sequence);
  return packet.ssrc == ssrc && step > 0 && step <= within;
}

void Latch::Sender::note(const Packet& packet, const Address& from, Time now) {
  const int step = ahead(packet.sequence, sequence);
  const bool same_stream = from == address && packet.ssrc == ssrc;
  interval = now - std::exchange(last, now);
  if (same_stream && step <= 0 && step > -kHandoverGap) return;
  if (from != address || (run < kProvingRun && !continued_by(packet, kRunGap))) run = 0;
  if (run < kProvingRun) ++run;
  address = from;
  ssrc = packet.ssrc;
  sequence = packet.sequence;
}

void Latch::configure(const Path& path, Time now) {
  // A hold by 0.0.0.0 moves nothing: the peer will most likely come back where it was.
  unaddressed_ = !path.rtp && path_.rtp && !replaced_;
  if (unaddressed_) return;
  const bool moved = path.rtp != path_.rtp || replaced_;
  if (moved) {
    retired_ = destination();
    retired_until_ = now + kRetirement;
    retired_may_return_ = !std::exchange(replaced_, false) && retired_ != path_.rtp;
    if (!path_.rtp || retired_ == path.rtp) retired_ = {};
  }
  if (moved || path.rtcp != path_.rtcp || path.rtcp_mux != path_.rtcp_mux) rtcp_peer_ = {};
  path_ = path;
  if (moved) adopt({});
}

void Latch::expect_restart(Time now) { announced_ = now; }

bool Latch::may_be_peer(const Address& from, Time now) const {
  return from == destination() ||
         ((from.same_host(peer_.address) || expected_host(from)) && !retired(from, now));
}

bool Latch::quiet(Time now) const {
  return now - peer_.last > std::clamp<Duration>(peer_.interval, 20ms, 120ms) + kOverdue;
}

bool Latch::established() const {
  return peer_.address && (peer_.run >= kProvingRun || peer_.address == path_.rtp);
}

bool Latch::expected_host(const Address& from) const {
  return from.same_host(path_.rtp) || from.same_host(path_.signalling);
}

void Latch::adopt(const Sender& sender) {
  if (!rtcp_peer_.same_host(sender.address)) rtcp_peer_ = {};
  if (peer_.address && sender.ssrc != peer_.ssrc) former_ssrc_ = peer_.ssrc;
  peer_ = sender;
  provisional_ = false;
  candidate_ = {};
  const bool elsewhere = peer_.address && path_.rtp && peer_.address != path_.rtp;
  news_ = peer_.address && peer_.address != path_.rtp;
  copy_to_signalled_ = elsewhere && (peer_.address.same_host(path_.rtp) || !path_.rtp.is_private());
}

bool Latch::admit(const Packet& packet, Proof proof, const Address& from, Time now) {
  if (from == peer_.address) {
    peer_.note(packet, from, now);
    if (announced_ && now - *announced_ > kGone) announced_.reset();
    return true;
  }
  const int step = ahead(packet.sequence, peer_.sequence);
  const bool overtaken =
      packet.ssrc == peer_.ssrc ? step <= 0 && step > -kHandoverGap : packet.ssrc == former_ssrc_;
  const bool late = established() && overtaken && now - peer_.last < kGone;
  if (from == path_.rtp) {
    if (!late) adopt({from, packet.ssrc, packet.sequence, 1, now});
    return true;
  }
  if (retired(from, now)) {
    if (proof != Proof::none) reconsider_retired(packet, now);
    return sparse_ || !peer_.address || from == peer_.address;  // Two voices cannot share a stream.
  }
  if (proof == Proof::authenticated) {
    if (!late || announced_) move_to({from, packet.ssrc, packet.sequence, kProvingRun, now});
    return true;
  }
  return proof != Proof::none && !stray(from, packet.ssrc) && consider(packet, from, now);
}

/// The port that the peer has just left may still have packets on their way, whatever their numbers.
void Latch::move_to(const Sender& sender) {
  if (peer_.address) {
    retired_ = peer_.address;
    retired_until_ = sender.last + kGone;
  }
  announced_.reset();
  adopt(sender);
}

void Latch::reconsider_retired(const Packet& packet, Time now) {
  if (!retired_may_return_ || peer_.address || now < retired_until_ - kRetirement + kInFlight) return;
  adopt({retired_, packet.ssrc, packet.sequence, kProvingRun, now});
  provisional_ = copy_to_signalled_ = true;
}

bool Latch::consider(const Packet& packet, const Address& from, Time now) {
  if (established() && peer_.continued_by(packet, kHandoverGap)) {
    candidate_.note(packet, from, now);
    const int needed = (sparse_ ? 2 : kProvingRun) - (quiet(now) && from.same_host(peer_.address) ? 1 : 0);
    if (candidate_.run >= needed) adopt({from, packet.ssrc, packet.sequence, kProvingRun, now});
    return true;
  }
  const bool may_move =
      (announced_ || provisional_) && (from.same_host(peer_.address) || expected_host(from));
  if (peer_.address && may_move && (sparse_ || provisional_ || quiet(now))) {
    candidate_.note(packet, from, now);
    if (candidate_.run >= (sparse_ ? 1 : kProvingRun))
      move_to({from, packet.ssrc, packet.sequence, kProvingRun, now});
    return true;
  }
  if (established()) {
    // A new stream can only be the peer's if it comes from the peer's host after the old one has stopped.
    if (sparse_ || !from.same_host(peer_.address) || now - peer_.last < kGone) return false;
  } else if (!expected_host(from) && path_.rtp && !path_.rtp.is_private() && sparse_) {
    return false;
  }
  candidate_.note(packet, from, now);
  const bool first_sign = sparse_ && expected_host(from) && candidate_.run > peer_.run;
  const bool proven = candidate_.run >= kProvingRun;
  if (first_sign || proven) adopt(candidate_);
  // Audio and video can spare the packets that a stranger needs to prove itself. Text cannot.
  return proven || sparse_;
}

bool Latch::admit_rtcp(std::uint32_t ssrc, const Address& from, Time now) {
  if (from == rtcp_destination() || from == (path_.rtcp_mux ? path_.rtp : path_.rtcp)) {
    rtcp_peer_ = from;
    copy_to_signalled_ = copy_to_signalled_ && destination() != path_.rtp;
    return true;
  }
  // Reports come from the RTP port or the one above it.
  if (stray(from, ssrc) || stray(from.with_port(static_cast<std::uint16_t>(from.port() - 1)), ssrc))
    return false;
  if (now < retired_until_ && from.same_host(retired_) && !peer_.address) return false;
  const bool from_peer = peer_.address && from.same_host(peer_.address) && ssrc == peer_.ssrc;
  // Some phones report under an SSRC that their RTP does not have, and a listener has no RTP at all.
  const bool first_heard = !rtcp_peer_ && (expected_host(from) || from.same_host(peer_.address));
  const bool behind_nat = peer_.address ? peer_.address != path_.rtp : !from.same_host(path_.rtp);
  if (from_peer && path_.rtcp_mux && quiet(now) && !retired(from, now)) {
    // Between a typist's words, only reports show that the NAT has moved.
    adopt({from, ssrc, peer_.sequence, peer_.run, peer_.last});
    return true;
  }
  if (behind_nat && (from_peer || first_heard)) {
    news_ = !from_peer;
    rtcp_peer_ = from;
    if (!peer_.address) copy_to_signalled_ = path_.rtcp_mux && path_.rtp && !path_.rtp.is_private();
  }
  return from_peer || first_heard;
}

Address Latch::rtcp_destination() const {
  if (path_.rtcp_mux) return destination();
  if (rtcp_peer_) return rtcp_peer_;
  // Until the peer's own RTCP shows the way, assume that its NAT has kept the two ports together.
  return destination() == path_.rtp
             ? path_.rtcp
             : destination().with_port(static_cast<std::uint16_t>(destination().port() + 1));
}

Address Latch::steady_peer(Time now) const {
  return established() && !copy_to_signalled_ && !quiet(now) ? peer_.address : Address();
}

}  // namespace tercet::rtp
