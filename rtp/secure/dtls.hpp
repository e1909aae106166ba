// The DTLS handshake that gives SRTP its keys (RFC 5764), with the peer's certificate checked against the
// fingerprint from signalling (RFC 8122).
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "rtp/secure/keys.hpp"
#include "rtp/wire.hpp"

struct ssl_ctx_st;
struct ssl_st;

namespace tercet::rtp {

/// A self-signed certificate, made afresh by each process. Any thread may use it.
class DtlsIdentity {
 public:
  /// Throws std::runtime_error.
  DtlsIdentity();

  [[nodiscard]] const std::string& fingerprint() const { return fingerprint_; }

  /// Whether we can check a fingerprint of this kind.
  static bool supports(std::string_view fingerprint);

 private:
  friend class DtlsAssociation;
  std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
  std::string fingerprint_;
};

/// Tells DTLS from RTP on a shared port (RFC 7983).
inline bool is_dtls(Bytes datagram) { return !datagram.empty() && datagram[0] >= 20 && datagram[0] <= 63; }

class DtlsAssociation {
 public:
  enum class State : std::uint8_t { shaking_hands, done, wrong_certificate, failed };

  /// The active side sends its first datagram at the first poll().
  DtlsAssociation(DtlsSetup setup, std::function<void(Bytes)> send);
  DtlsAssociation(const DtlsAssociation&) = delete;
  DtlsAssociation& operator=(const DtlsAssociation&) = delete;

  void receive(Bytes datagram);
  /// Repeats the last flight if it is due. OpenSSL times this by the real clock.
  void poll();

  [[nodiscard]] State state() const { return state_; }
  /// Once, when the handshake is done.
  std::optional<SrtpKeys> take_keys() { return std::exchange(keys_, std::nullopt); }

 private:
  friend class DtlsIdentity;

  void step();
  void export_keys();

  DtlsSetup setup_;
  std::function<void(Bytes)> send_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
  State state_ = State::shaking_hands;
  std::optional<SrtpKeys> keys_;
};

}  // namespace tercet::rtp
