// What signalling settles about a stream's encryption, as plain data.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <variant>
#include <vector>

namespace tercet::rtp {

enum class Suite : std::uint8_t { gcm_256, gcm_128, cm_256_80, cm_128_80, cm_128_32 };

struct SuiteInfo {
  Suite suite;
  std::string_view sdes_name;
  std::string_view dtls_name;  ///< Empty if DTLS has no such profile.
  std::size_t key_size;
  std::size_t salt_size;
};

/// Best first, in the order of Suite.
inline constexpr std::array<SuiteInfo, 5> kSuites{{
    {Suite::gcm_256, "AEAD_AES_256_GCM", "SRTP_AEAD_AES_256_GCM", 32, 12},
    {Suite::gcm_128, "AEAD_AES_128_GCM", "SRTP_AEAD_AES_128_GCM", 16, 12},
    {Suite::cm_256_80, "AES_256_CM_HMAC_SHA1_80", "", 32, 14},
    {Suite::cm_128_80, "AES_CM_128_HMAC_SHA1_80", "SRTP_AES128_CM_SHA1_80", 16, 14},
    {Suite::cm_128_32, "AES_CM_128_HMAC_SHA1_32", "SRTP_AES128_CM_SHA1_32", 16, 14},
}};

constexpr const SuiteInfo& info(Suite suite) { return kSuites[static_cast<std::size_t>(suite)]; }

constexpr bool is_gcm(Suite suite) { return suite == Suite::gcm_256 || suite == Suite::gcm_128; }

/// What both sides have agreed to do without (RFC 4568 §6.3.2, §6.3.3).
struct Waivers {
  bool rtp_encryption = false;
  bool rtcp_encryption = false;
  bool rtp_authentication = false;
  bool operator==(const Waivers&) const = default;
};

struct SrtpKey {
  Suite suite = Suite::cm_128_80;
  std::vector<std::uint8_t> material;  ///< The master key, then the salt.
  std::size_t mki_size = 0;
  Waivers waivers;
  /// Session keys are derived anew every 2^n packets; 0 for never. Only to receive, and not with GCM.
  std::uint8_t derivation_rate = 0;
  bool operator==(const SrtpKey&) const = default;
};

struct SrtpKeys {
  SrtpKey send;
  SrtpKey receive;
  bool operator==(const SrtpKeys&) const = default;
};

class DtlsIdentity;

struct DtlsSetup {
  std::shared_ptr<const DtlsIdentity> identity;
  bool active = true;                     ///< We send the ClientHello.
  std::vector<std::string> fingerprints;  ///< The peer's, each as `sha-256 AB:CD:...`.
  std::string association;                ///< The peer's `tls-id`; a new one asks for a new handshake.
  bool operator==(const DtlsSetup&) const = default;
};

using Security = std::variant<std::monostate, SrtpKeys, DtlsSetup>;

}  // namespace tercet::rtp
