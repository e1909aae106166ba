#include "control/sdp/crypto.hpp"

#include <openssl/evp.h>

#include <algorithm>

#include "rtp/wire.hpp"

namespace tercet::sdp {
namespace {

constexpr std::uint8_t kHighestKdr = 24;

constexpr std::array<std::pair<std::string_view, bool rtp::Waivers::*>, 3> kWaivers{
    {{"UNENCRYPTED_SRTP", &rtp::Waivers::rtp_encryption},
     {"UNENCRYPTED_SRTCP", &rtp::Waivers::rtcp_encryption},
     {"UNAUTHENTICATED_SRTP", &rtp::Waivers::rtp_authentication}}};

/// RFC 4568 §6.3. False if it cannot be honoured.
bool read_session_parameter(std::string_view value, rtp::SrtpKey& key) {
  const std::string_view name = sip::take_until(value, '=');
  for (const auto& [word, waived] : kWaivers) {
    if (!sip::same(name, word)) continue;
    // GCM always encrypts and authenticates RTP (RFC 7714 §8.2).
    return key.waivers.*waived = !rtp::is_gcm(key.suite) || waived == &rtp::Waivers::rtcp_encryption;
  }
  if (sip::same(name, "KDR")) {  // Phones write 0 for the default, which is to derive once.
    const std::optional<std::uint8_t> rate = sip::to_number<std::uint8_t>(value);
    if (!rate || *rate > (rtp::is_gcm(key.suite) ? 0 : kHighestKdr)) return false;
    key.derivation_rate = *rate;
    return true;
  }
  // We agree to no FEC stream, and the window's size is a hint.
  return name.starts_with('-') || sip::same(name, "WSH") || sip::same(name, "FEC_ORDER") ||
         sip::same(name, "FEC_KEY");
}

std::optional<Crypto> read_crypto(std::string_view value) {
  Crypto crypto{.tag = std::string(sip::take_word(value))};
  const std::string_view name = sip::take_word(value);
  std::string_view keys = sip::take_word(value);
  std::string_view key = sip::take_until(keys, ';');
  const auto* suite =
      std::ranges::find_if(rtp::kSuites, [&](const auto& each) { return sip::same(each.sdes_name, name); });
  if (suite == rtp::kSuites.end() || !sip::to_number<unsigned>(crypto.tag) ||
      !sip::same(sip::take_until(key, ':'), "inline"))
    return std::nullopt;
  crypto.key = {suite->suite, from_base64(std::string(sip::take_until(key, '|')))};
  if (crypto.key.material.size() != suite->key_size + suite->salt_size) return std::nullopt;
  if (const std::size_t colon = key.find(':'); colon != std::string_view::npos)
    crypto.key.mki_size = sip::to_number<std::uint8_t>(key.substr(colon + 1)).value_or(0);

  bool honoured = keys.empty();
  while (!value.empty()) honoured = read_session_parameter(sip::take_word(value), crypto.key) && honoured;
  const rtp::Waivers& waived = crypto.key.waivers;
  if (waived.rtcp_encryption) crypto.cost = Crypto::Cost::secret_reports;
  if (waived.rtp_encryption || waived.rtp_authentication) crypto.cost = Crypto::Cost::protection;
  if (!honoured) crypto.cost = Crypto::Cost::certainty;
  return crypto;
}

}  // namespace

std::vector<Crypto> cryptos_of(const Media& media) {
  std::vector<Crypto> cryptos;
  for (const Attribute& attribute : media.attributes) {
    if (auto crypto = attribute.name == "crypto" ? read_crypto(attribute.value) : std::nullopt)
      cryptos.push_back(std::move(*crypto));
  }
  return cryptos;
}

void add_crypto(Media& media, const std::string& tag, const rtp::SrtpKey& key) {
  std::array<unsigned char, 128> text{};
  const auto size = static_cast<std::size_t>(
      EVP_EncodeBlock(text.data(), key.material.data(), static_cast<int>(key.material.size())));
  media.attributes.push_back({"crypto", tag + " " + std::string(info(key.suite).sdes_name) +
                                            " inline:" + std::string(rtp::as_text({text.data(), size})) +
                                            session_parameters(key.waivers)});
}

std::string session_parameters(const rtp::Waivers& waivers) {
  std::string text;
  for (const auto& [word, waived] : kWaivers) {
    if (waivers.*waived) text.append(" ").append(word);
  }
  return text;
}

}  // namespace tercet::sdp
