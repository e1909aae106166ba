// Offer and answer for one stream's encryption: SDES (RFC 4568), DTLS-SRTP (RFC 5763), or either of them
// offered on plain RTP for the peer to take or leave (RFC 8643).
#pragma once

#include "control/sdp/description.hpp"
#include "control/sip/tokens.hpp"

namespace tercet::sdp {

enum class Encryption : std::uint8_t { none, optional_sdes, sdes, dtls };

struct KeyingPolicy {
  bool required = false;
  Encryption offer = Encryption::none;
};

/// A value: negotiate on a copy, and keep it if the offer as a whole is accepted.
class Keying {
 public:
  struct Context {
    KeyingPolicy policy;
    sip::Tokens& tokens;
    bool moved = false;       ///< The peer's address differs from before.
    bool behind_nat = false;  ///< So a handshake must begin on its side.
    bool urgent = false;      ///< So a weak or doubtful crypto line is better than none.
  };

  /// Adds our attributes to `local`. Returns what stands in the way; empty if nothing does.
  std::string answer(const Media& offered, Media& local, const Context& context);
  /// Sets the protocol and attributes of `local`. A stream that has agreed on a method keeps it.
  void offer(Media& local, const Context& context);
  /// False if the answer does not fit our offer or the policy.
  bool accept(const Media& local, const Media& answered, const Context& context);

  [[nodiscard]] const rtp::Security& security() const { return security_; }

 private:
  bool answer_dtls(const Media& offered, Media& local, const Context& context);
  bool answer_sdes(const Media& offered, Media& local, const Context& context);

  rtp::Security security_;
  bool agreed_ = false;
  std::string tag_ = "1";
};

/// Such as `SDES AEAD_AES_256_GCM`; empty for plain RTP.
std::string describe(const rtp::Security& security);

}  // namespace tercet::sdp
