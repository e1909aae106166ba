// Symmetric RTP (RFC 4961): which address is the peer, when NAT makes the signalled one wrong.
//
// The signalled address always wins. Another address becomes the peer only on a run of packets in
// sequence; and to take over from an established peer, the run must continue that peer's stream, or follow
// a new offer. A sender of an earlier call never does. A packet that SRTP has authenticated needs no run.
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

  /// The peer may go on from another port, with other numbers.
  void expect_restart(Time now);
  /// The number from which the peer's stream goes on, which after a restart is not the highest that it has
  /// had.
  void go_on_from(std::uint16_t sequence) { peer_.sequence = sequence; }
  /// The next configure() is for another device, so the last one cannot be the peer again.
  void expect_new_device() { replaced_ = true; }

  enum class Proof : std::uint8_t {
    none,           ///< It cannot move the latch.
    known_type,     ///< It has a payload type that was agreed.
    authenticated,  ///< That, and only the peer has its key.
  };
  /// Whether the packet is the peer's.
  bool admit(const Packet& packet, Proof proof, const Address& from, Time now);
  /// Whether it is on one of the peer's hosts, and not known to be past.
  [[nodiscard]] bool may_be_peer(const Address& from, Time now) const;
  [[nodiscard]] bool stray(const Address& from, std::uint32_t ssrc) const {
    return strays_ != nullptr && strays_->has(from, ssrc);
  }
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
  /// Nothing is to be sent, not even reports (RFC 3264 §8.4).
  [[nodiscard]] bool unaddressed() const { return unaddressed_; }
  [[nodiscard]] const Path& path() const { return path_; }
  /// True once, after a sender at another address than the signalled one has become the peer.
  bool take_news() { return std::exchange(news_, false); }
  [[nodiscard]] const void* busy_end() const { return &path_; }

 private:
  struct Sender {
    Address address;
    std::uint32_t ssrc = 0;
    std::uint16_t sequence = 0;
    int run = 0;  ///< Packets in sequence.
    Time last;
    Duration interval{};  ///< Between its last two packets.

    [[nodiscard]] bool continued_by(const Packet& packet, int within) const;
    void note(const Packet& packet, const Address& from, Time now);
  };

  [[nodiscard]] bool established() const;
  [[nodiscard]] bool expected_host(const Address& from) const;
  [[nodiscard]] bool retired(const Address& from, Time now) const {
    return now < retired_until_ && from == retired_;
  }
  bool consider(const Packet& packet, const Address& from, Time now);
  void adopt(const Sender& sender);
  void move_to(const Sender& sender);
  void reconsider_retired(const Packet& packet, Time now);
  [[nodiscard]] bool quiet(Time now) const;

  Sender peer_;
  bool copy_to_signalled_ = false;
  bool sparse_;
  bool news_ = false;
  std::optional<Time> announced_;  ///< While a restart is expected.
  Path path_;                      ///< From here on, nothing is used for a packet from the peer.
  Sender candidate_;
  Address rtcp_peer_;
  Address retired_;  ///< The peer before signalling moved it. Its late text counts, but moves nothing.
  Time retired_until_;
  bool retired_may_return_ = false;  ///< It is a NAT's, which may serve the new address too.
  bool provisional_ = false;         ///< It has returned, and gives way to any other that may be the peer.
  bool replaced_ = false;
  bool unaddressed_ = false;  ///< The peer holds with 0.0.0.0, and `path_` is from before that.
  std::uint32_t former_ssrc_ = 0;
  const Strays* strays_;
};

}  // namespace tercet::rtp
