// How a caller can communicate, and what help they have or ask for.
#pragma once

#include "control/services/settings.hpp"
#include "control/sip/mime.hpp"

namespace tercet::services {

struct Needs {
  /// Whatever cannot be read is passed over.
  static Needs read(const sip::Message& invite);

  MediaSet media{};
  MediaSet preferred{};                   ///< From Accept-Contact.
  rtp::PerMedium<sdp::Languages> stated;  ///< From the session description.
  sdp::Tags general;                      ///< From feature tags and Additional Data, for no one medium.
  sdp::Tags callee;                       ///< Of a relay subscriber who is being called.
  bool tty = false;
  bool typed = false;  ///< They have typed in this call, so somebody must read it.
  bool relay_present = false;
  std::string own_service;    ///< The URI of a service that the caller asks for.
  std::string relay_contact;  ///< The URI of the relay service that the caller brought along.
  bool operator==(const Needs&) const = default;

  /// What is stated for a medium or, if nothing is stated for it or one that carries the same languages,
  /// what is general.
  [[nodiscard]] sdp::Languages languages(rtp::Medium medium) const;
  [[nodiscard]] rtp::PerMedium<sdp::Languages> languages() const;
  [[nodiscard]] sdp::Tags sign_languages() const;
  /// Those to write to them in, best first.
  [[nodiscard]] sdp::Tags reads() const;
  /// Such as `video ase, text en`.
  [[nodiscard]] std::string describe() const;
};

/// Additional Data that says that a relay service is in the call (RFC 7852 §4.1).
sip::Part relay_provider_info(const std::string& provider, const std::string& contact,
                              const std::string& reference, const sdp::Tags& languages);

}  // namespace tercet::services
