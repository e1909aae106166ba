// The `a=crypto` attribute of SDES (RFC 4568).
#pragma once

#include "control/sdp/description.hpp"

namespace tercet::sdp {

struct Crypto {
  /// What using the line gives up, least first.
  enum class Cost : std::uint8_t {
    none,
    secret_reports,
    protection,  ///< RTP is not encrypted, or not authenticated.
    certainty,   ///< It has something that we cannot honour, and may work without.
  };

  std::string tag;
  rtp::SrtpKey key;
  Cost cost = Cost::none;
};

/// The lines that have a suite of ours and a key for it.
std::vector<Crypto> cryptos_of(const Media& media);
void add_crypto(Media& media, const std::string& tag, const rtp::SrtpKey& key);

/// The negotiated session parameters, each after a space.
std::string session_parameters(const rtp::Waivers& waivers);

}  // namespace tercet::sdp
