#include "rtp/latch.hpp"

namespace tercet::rtp {
namespace {

constexpr int kProvingRun = 3;
constexpr int kRunGap = 10;         // Loss that a run survives.
constexpr int kHandoverGap = 1000;  // Packets that may go missing while a NAT rebinds.
constexpr Duration kRetirement = 5s;
constexpr Duration kGone = 2s;
constexpr Duration kSteady = 300ms;

}  // namespace

bool Latch::Sender::continued_by(const Packet& packet, int within) const {
  const int step = ahead(packet.sequence, sequence);
  return packet.ssrc == ssrc && step > 0 && step <= within;
}

void Latch::Sender::note(const Packet& packet, const Address& from, Time now) {
  const int step = ahead(packet.sequence, sequence);
  const bool same_stream = from == address && packet.ssrc == ssrc;
  last = now;
  if (same_stream && step <= 0 && step > -kHandoverGap) return;
  if (from != address || (run < kProvingRun && !continued_by(packet, kRunGap))) run = 0;
  if (run < kProvingRun) ++run;
  address = from;
  ssrc = packet.ssrc;
  sequence = packet.sequence;
}

void Latch::configure(const Path& path, Time now) {
  const bool moved = path.rtp != path_.rtp;
  if (moved) {
    retired_ = destination();
    retired_until_ = now + kRetirement;
  }
  if (moved || path.rtcp != path_.rtcp || path.rtcp_mux != path_.rtcp_mux) rtcp_peer_ = {};
  path_ = path;
  if (moved) adopt({});
}

bool Latch::established() const {
  return peer_.address && (peer_.run >= kProvingRun || peer_.address == path_.rtp);
}

bool Latch::expected_host(const Address& from) const {
  return from.same_host(path_.rtp) || from.same_host(path_.signalling);
}

void Latch::adopt(const Sender& sender) {
  if (!rtcp_peer_.same_host(sender.address)) rtcp_peer_ = {};
  peer_ = sender;
  candidate_ = {};
  const bool elsewhere = peer_.address && path_.rtp && peer_.address != path_.rtp;
  news_ = peer_.address && peer_.address != path_.rtp;
  copy_to_signalled_ = elsewhere && (peer_.address.same_host(path_.rtp) || !path_.rtp.is_private());
}

bool Latch::admit(const Packet& packet, bool known_type, const Address& from, Time now) {
  if (from == peer_.address) {
    peer_.note(packet, from, now);
    return true;
  }
  if (from == path_.rtp) {
    const bool late =
        established() && packet.ssrc == peer_.ssrc && ahead(packet.sequence, peer_.sequence) <= 0;
    if (!late) adopt({from, packet.ssrc, packet.sequence, 1, now});
    return true;
  }
  if (retired(from, now)) return true;
  return known_type && !stray(from, packet.ssrc) && consider(packet, from, now);
}

bool Latch::consider(const Packet& packet, const Address& from, Time now) {
  if (established() && peer_.continued_by(packet, kHandoverGap)) {
    candidate_.note(packet, from, now);
    if (candidate_.run >= (sparse_ ? 2 : kProvingRun))
      adopt({from, packet.ssrc, packet.sequence, kProvingRun, now});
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
  return established() && !copy_to_signalled_ && now - peer_.last < kSteady ? peer_.address : Address();
}

}  // namespace tercet::rtp
