// Symmetric RTP (RFC 4961): which address is the peer, when NAT makes the signalled one wrong.
//
// The signalled address always wins. Another address becomes the peer only on a run of packets in
// sequence; and to take over from an established peer, the run must continue that peer's stream. A sender
// of an earlier call never does.
#pragma once

#include <utility>

#include "rtp/formats.hpp"
#include "rtp/packet.hpp"
#include "rtp/strays.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class Latch {
 public:
  /// A sparse stream (text) may have only one packet to show, and is silent for long without being gone.
  explicit Latch(bool sparse, const Strays* strays = nullptr) : sparse_(sparse), strays_(strays) {}

  void configure(const Path& path, Time now);

  /// Whether the packet is the peer's. Only a `known_type` can move the latch.
  bool admit(const Packet& packet, bool known_type, const Address& from, Time now);
  bool admit_rtcp(std::uint32_t ssrc, const Address& from, Time now);

  /// Where RTP goes; may be empty.
  [[nodiscard]] const Address& destination() const {
    if (peer_.address) return peer_.address;
    return path_.rtcp_mux && rtcp_peer_ ? rtcp_peer_
                                        : path_.rtp;  // A listener shows the way with its reports.
  }
  /// Where a copy goes, if anywhere. A peer on the signalled host but another port is either behind NAT
  /// or simply sends from a second socket, and nothing tells which.
  [[nodiscard]] const Address* second_destination() const {
    return copy_to_signalled_ ? &path_.rtp : nullptr;
  }
  [[nodiscard]] Address rtcp_destination() const;

  /// The peer's address while it is established and sending; otherwise empty.
  [[nodiscard]] Address steady_peer(Time now) const;
  [[nodiscard]] const Path& path() const { return path_; }
  /// True once, after a sender at another address than the signalled one has become the peer.
  bool take_news() { return std::exchange(news_, false); }

 private:
  struct Sender {
    Address address;
    std::uint32_t ssrc = 0;
    std::uint16_t sequence = 0;
    int run = 0;  ///< Packets in sequence.
    Time last;

    [[nodiscard]] bool continued_by(const Packet& packet, int within) const;
    void note(const Packet& packet, const Address& from, Time now);
  };

  [[nodiscard]] bool established() const;
  [[nodiscard]] bool expected_host(const Address& from) const;
  [[nodiscard]] bool retired(const Address& from, Time now) const {
    return now < retired_until_ && from == retired_;
  }
  [[nodiscard]] bool stray(const Address& from, std::uint32_t ssrc) const {
    return strays_ != nullptr && strays_->has(from, ssrc);
  }
  bool consider(const Packet& packet, const Address& from, Time now);
  void adopt(const Sender& sender);

  Sender peer_;
  bool copy_to_signalled_ = false;
  bool sparse_;
  bool news_ = false;
  Path path_;
  Sender candidate_;
  Address rtcp_peer_;
  Address retired_;  ///< The peer before signalling moved it. Its late packets count, but move nothing.
  Time retired_until_;
  const Strays* strays_;
};

}  // namespace tercet::rtp
