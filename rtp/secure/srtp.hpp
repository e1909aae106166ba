// SRTP and SRTCP (RFC 3711, RFC 7714) through libsrtp2.
#pragma once

#include <optional>

#include "rtp/secure/keys.hpp"
#include "rtp/time.hpp"
#include "rtp/wire.hpp"

struct srtp_ctx_t_;

namespace tercet::rtp {

/// Room that protect() may use after a packet.
inline constexpr std::size_t kMaxSrtpTrailer = 160;

using SrtpContext = std::unique_ptr<srtp_ctx_t_, void (*)(srtp_ctx_t_*)>;

class SrtpSender {
 public:
  explicit SrtpSender(SrtpKey key);

  /// In place. Returns the new size, or 0 on failure.
  std::size_t protect(std::uint8_t* packet, std::size_t size, bool rtcp);
  [[nodiscard]] bool has_rolled_over(std::uint32_t ssrc) const;
  [[nodiscard]] const SrtpKey& key() const { return key_; }

 private:
  SrtpKey key_;
  SrtpContext context_;
};

/// The rollover counter is not in the packet, and senders disagree on whether a new key, SSRC or port starts
/// it again. So where it is in doubt, each likely value is tried, and authentication tells which is right.
class SrtpReceiver {
 public:
  /// Packets under the key before stay good for a few seconds. A peer that has `moved` may count from zero
  /// again even under the same key.
  void set_key(const SrtpKey& key, bool moved, Time now);

  /// In place. Returns the plain size; nothing if the packet is forged, damaged or a replay. What is
  /// not from where the peer is `likely` to be cannot use up the peer's own tries.
  std::optional<std::size_t> unprotect(std::span<std::uint8_t> packet, bool rtcp, Time now,
                                       bool likely = true);

 private:
  struct Stream {
    std::uint32_t ssrc;
    bool rtcp;
    SrtpContext context;
    std::uint64_t index = 0;  ///< The highest: rollovers and sequence number, or the SRTCP index.
  };
  struct Epoch {
    SrtpKey key;
    std::vector<Stream> streams;
  };

  std::optional<std::size_t> try_epoch(Epoch& epoch, std::span<std::uint8_t> packet, bool rtcp, bool search);
  std::optional<std::size_t> try_index(Epoch& epoch, std::span<std::uint8_t> packet, std::uint32_t ssrc,
                                       bool rtcp, std::uint64_t index);

  std::optional<Epoch> current_;
  std::optional<Epoch> previous_;
  Time previous_until_;
  std::uint32_t rollovers_ = 0;  ///< Of the last good RTP packet.
  Time search_second_;
  std::array<int, 2> searches_{};
};

}  // namespace tercet::rtp
