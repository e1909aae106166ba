// How a phone reaches a bridge and what it offers, as `tercet call` and `tercet-load` are told.
#pragma once

#include "control/phone/phone.hpp"

namespace tercet::cli {

struct PhoneOptions {
  std::string proxy;
  std::string bind;
  std::string user;
  std::string srtp;
  std::string tls_ca;
  std::string tls_certificate;
  std::string tls_key;
  std::vector<std::string> media;   ///< If empty, audio and text.
  std::vector<std::string> codecs;  ///< If empty, all.
  bool no_rtt_mixer = false;
};

/// Throws UsageError.
phone::PhoneSettings phone_settings(const PhoneOptions& options, const std::string& uri);

}  // namespace tercet::cli
