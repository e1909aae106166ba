// One stream's encryption, keyed by SDES or by DTLS. Until it has keys, nothing is sent and nothing taken.
#pragma once

#include "rtp/formats.hpp"
#include "rtp/link.hpp"
#include "rtp/secure/dtls.hpp"
#include "rtp/secure/srtp.hpp"

namespace tercet::rtp {

class Protection {
 public:
  /// `on_new_key` is told when the peer may start again after our rollover counter has moved.
  Protection(Link& link, const std::uint32_t& ssrc, std::function<void()> on_new_key);
  Protection(const Protection&) = delete;
  Protection& operator=(const Protection&) = delete;

  void configure(const Security& security, const Path& path, Time now);
  /// The peer may make a new receiver under the same keys, which knows nothing of our rollovers.
  void expect_restart();
  /// False if the datagram is not from the peer, or no handshake is expected.
  bool receive_handshake(Channel channel, const Datagram& datagram);

  /// In place, with kMaxSrtpTrailer bytes to spare. Returns the new size, or 0 if it cannot be sent.
  std::size_t protect(Channel channel, std::uint8_t* packet, std::size_t size, bool rtcp);
  std::optional<std::size_t> unprotect(Channel channel, const Datagram& datagram, bool rtcp, bool likely);

  /// Whether RTP that unprotect() takes can only be the peer's.
  [[nodiscard]] bool authenticates() const { return !sides_[0].peer_key.waivers.rtp_authentication; }
  [[nodiscard]] bool can_send() const { return sides_[0].sender.has_value(); }
  /// True once, after a peer has shown another certificate than signalling promised.
  bool take_wrong_certificate() { return std::exchange(wrong_certificate_, false); }

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return next_poll_; }

 private:
  /// Under DTLS without rtcp-mux, the RTCP port has a handshake and keys of its own.
  struct Side {
    std::optional<SrtpSender> sender;
    SrtpReceiver receiver;
    std::optional<DtlsAssociation> association;
    Address peer;
    SrtpKey peer_key;
  };

  Side& side(Channel channel) { return sides_[channel == Channel::rtcp && sides_[1].association ? 1 : 0]; }
  void use(Side& side, const SrtpKeys& keys, bool moved, Time now);
  void begin_handshake(Channel channel, const DtlsSetup& setup);
  void follow_handshake(Side& side, Time now);

  Link& link_;
  const std::uint32_t& ssrc_;
  std::function<void()> on_new_key_;
  Security security_;
  Path path_;
  std::array<Side, 2> sides_;
  Time next_poll_ = kNever;
  bool wrong_certificate_ = false;
  bool rolled_over_ = false;
};

}  // namespace tercet::rtp
