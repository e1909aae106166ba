#include "control/cli/phone_options.hpp"

#include <algorithm>

#include "control/config/values.hpp"

namespace tercet::cli {
namespace {

sdp::Capabilities capabilities_of(const PhoneOptions& options) {
  sdp::Capabilities capabilities{.media = {{true, false, true}}, .multiparty_text = !options.no_rtt_mixer};
  for (const rtp::Medium medium : rtp::kMedia) {
    if (!options.media.empty())
      capabilities.media[medium] =
          std::ranges::find(options.media, rtp::name_of(medium)) != options.media.end();
  }
  if (!options.codecs.empty()) capabilities.audio_codecs.clear();
  for (const std::string& name : options.codecs) {
    for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs) {
      if (sip::same(codec.name, name)) capabilities.audio_codecs.push_back(codec.codec);
    }
  }
  if (!options.srtp.empty())
    capabilities.keying = {true, options.srtp == "dtls" ? sdp::Encryption::dtls : sdp::Encryption::sdes};
  return capabilities;
}

}  // namespace

phone::PhoneSettings phone_settings(const PhoneOptions& options, const std::string& uri) {
  phone::PhoneSettings settings{.target = config::to_uri(uri, "sip:room@127.0.0.1:5060"),
                                .capabilities = capabilities_of(options)};
  settings.tls = {.certificate = options.tls_certificate, .key = options.tls_key, .ca = options.tls_ca};
  if (!options.user.empty()) {
    const char* password = std::getenv("TERCET_PASSWORD");
    if (password == nullptr)
      throw config::UsageError("--user needs its password in the environment variable TERCET_PASSWORD");
    settings.credentials.push_back({"", options.user, password});
  }
  if (!options.proxy.empty()) settings.proxy = config::to_uri(options.proxy, "sip:127.0.0.1:5060");
  if (!settings.target.is_sip() && !settings.proxy)
    throw config::UsageError(
        "that URI names no host. Say where to send the call, as in --proxy 127.0.0.1:5060");
  if (!options.bind.empty()) {
    settings.bind = Address::from_host_and_port(options.bind)
                        .value_or(Address::from_host(options.bind).value_or(Address()));
    if (!settings.bind) throw config::UsageError("--bind: expected an IP address, with or without a port");
  }
  return settings;
}

}  // namespace tercet::cli
