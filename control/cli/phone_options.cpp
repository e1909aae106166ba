#include "control/cli/phone_options.hpp"

#include <algorithm>

#include "control/config/values.hpp"
#include "control/typed/targets.hpp"

namespace tercet::cli {
namespace {

sdp::Capabilities capabilities_of(const PhoneOptions& options) {
  sdp::Capabilities capabilities{.media = {{true, false, true}}, .multiparty_text = !options.no_rtt_mixer};
  for (const rtp::Medium medium : rtp::kMedia) {
    if (!options.media.empty())
      capabilities.media[medium] =
          std::ranges::count(options.media, rtp::name_of(medium), sip::lowercase) > 0;
  }
  if (!options.codecs.empty()) capabilities.audio_codecs.clear();
  for (const std::string& name : options.codecs) {
    for (const codecs::AudioCodecInfo& codec : codecs::kAudioCodecs) {
      if (sip::same(codec.name, name)) capabilities.audio_codecs.push_back(codec.codec);
    }
  }
  if (!options.srtp.empty())
    capabilities.keying = {true,
                           sip::same(options.srtp, "dtls") ? sdp::Encryption::dtls : sdp::Encryption::sdes};
  return capabilities;
}

/// A number is dialled at the proxy.
sip::Uri target_of(const std::string& text, const std::optional<sip::Uri>& proxy) {
  const std::optional<std::string> number = typed::bare_number(text);
  if (!number) return config::to_uri(text, "sip:room@127.0.0.1:5060");
  if (!proxy)
    throw config::UsageError(
        "a number names no host. Say where to send the call, as in --proxy 127.0.0.1:5060");
  sip::Uri uri = typed::uri_of_number(*number, proxy->host);
  uri.port = proxy->port;
  return uri;
}

}  // namespace

phone::PhoneSettings phone_settings(const PhoneOptions& options, const std::string& uri) {
  phone::PhoneSettings settings{.capabilities = capabilities_of(options)};
  settings.tls = {.certificate = options.tls_certificate, .key = options.tls_key, .ca = options.tls_ca};
  if (!options.user.empty()) {
    const char* password = std::getenv("TERCET_PASSWORD");
    if (password == nullptr)
      throw config::UsageError("--user needs its password in the environment variable TERCET_PASSWORD");
    settings.credentials.push_back({"", options.user, password});
  }
  if (typed::bare_number(options.proxy))
    config::expected("a host for --proxy, such as 127.0.0.1:5060", options.proxy);
  if (!options.proxy.empty()) settings.proxy = config::to_uri(options.proxy, "sip:127.0.0.1:5060");
  settings.target = target_of(uri, settings.proxy);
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
