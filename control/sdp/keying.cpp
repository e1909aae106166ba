#include "control/sdp/keying.hpp"

#include <algorithm>

#include "control/sdp/crypto.hpp"
#include "rtp/secure/dtls.hpp"

namespace tercet::sdp {
namespace {

using rtp::SrtpKey;
using sip::same;

constexpr std::size_t kMaxFingerprints = 8;

const std::shared_ptr<const rtp::DtlsIdentity>& identity() {
  static const auto own = std::make_shared<const rtp::DtlsIdentity>();
  return own;
}

bool is_one_of(std::string_view protocol, std::string_view profile) {
  return same(protocol, profile) || same(protocol, std::string(profile) + "F");
}
bool is_plain(const Media& media) { return is_one_of(media.protocol, "RTP/AVP"); }
bool is_dtls_only(const Media& media) { return is_one_of(media.protocol, "UDP/TLS/RTP/SAVP"); }

/// The peer's lines that the policy lets us use.
std::vector<Crypto> usable_cryptos(const Media& media, const Keying::Context& context) {
  // A peer that offers plain RTP too is better served with that than with a doubtful line.
  const bool lenient = context.urgent && (!is_plain(media) || context.policy.required);
  std::vector<Crypto> cryptos = cryptos_of(media);
  std::erase_if(cryptos, [&](const Crypto& each) {
    return (each.cost > Crypto::Cost::secret_reports && !lenient) ||
           (each.key.waivers.rtp_encryption && context.policy.required);
  });
  return cryptos;
}

SrtpKey new_key(rtp::Suite suite, sip::Tokens& tokens) {
  SrtpKey key{suite, std::vector<std::uint8_t>(info(suite).key_size + info(suite).salt_size)};
  tokens.fill(key.material);
  return key;
}

/// Negotiated parameters hold for both directions, and declarative ones for the peer's alone (RFC 4568 §4.4).
rtp::SrtpKeys key_pair(SrtpKey ours, const SrtpKey& theirs) {
  ours.waivers = theirs.waivers;
  return {std::move(ours), theirs};
}

/// What the peer says of its DTLS, short of the role.
std::optional<rtp::DtlsSetup> dtls_of(const Media& media) {
  rtp::DtlsSetup setup{.association = std::string(media.get("tls-id"))};
  for (const Attribute& attribute : media.attributes) {
    if (attribute.name != "fingerprint" || setup.fingerprints.size() == kMaxFingerprints) continue;
    std::string_view value = attribute.value;
    std::string fingerprint = sip::lowercase(sip::take_word(value)) + " ";
    std::ranges::transform(value, std::back_inserter(fingerprint),
                           [](unsigned char c) { return static_cast<char>(std::toupper(c)); });
    if (rtp::DtlsIdentity::supports(fingerprint)) setup.fingerprints.push_back(std::move(fingerprint));
  }
  if (setup.fingerprints.empty()) return std::nullopt;
  setup.identity = identity();
  return setup;
}

void add_dtls(Media& media, std::string role) {
  media.attributes.push_back({"setup", std::move(role)});
  media.attributes.push_back({"fingerprint", identity()->fingerprint()});
}

}  // namespace

bool Keying::answer_dtls(const Media& offered, Media& local, const Context& context) {
  std::optional<rtp::DtlsSetup> setup = dtls_of(offered);
  if (!setup) return false;
  const auto* before = std::get_if<rtp::DtlsSetup>(&security_);
  if (same(offered.get("setup"), "actpass")) {
    setup->active = before != nullptr && before->fingerprints == setup->fingerprints ? before->active
                                                                                     : !context.behind_nat;
  } else {
    setup->active = same(offered.get("setup"), "passive");
  }
  add_dtls(local, setup->active ? "active" : "passive");
  security_ = std::move(*setup);
  return true;
}

bool Keying::answer_sdes(const Media& offered, Media& local, const Context& context) {
  const std::vector<Crypto> cryptos = usable_cryptos(offered, context);
  if (cryptos.empty()) return false;
  const auto* before = std::get_if<rtp::SrtpKeys>(&security_);
  const auto unchanged =
      before != nullptr ? std::ranges::find(cryptos, before->receive, &Crypto::key) : cryptos.end();
  const Crypto& chosen = unchanged != cryptos.end()
                             ? *unchanged
                             : *std::ranges::min_element(cryptos, {}, [](const Crypto& each) {
                                 return std::pair(each.cost, each.key.suite);
                               });
  // A peer with a new key or address may have lost count of our rollovers, so it gets a new key.
  const rtp::SrtpKeys keys = key_pair(
      unchanged != cryptos.end() && !context.moved ? before->send : new_key(chosen.key.suite, context.tokens),
      chosen.key);
  tag_ = chosen.tag;
  add_crypto(local, tag_, keys.send);
  security_ = keys;
  return true;
}

std::string Keying::answer(const Media& offered, Media& local, const Context& context) {
  if (!is_plain(offered) && !is_dtls_only(offered) && !is_one_of(offered.protocol, "RTP/SAVP"))
    return "the transport must be RTP or SRTP over UDP";
  agreed_ = true;
  if (answer_dtls(offered, local, context) ||
      (!is_dtls_only(offered) && answer_sdes(offered, local, context)))
    return {};
  security_ = {};
  if (!is_plain(offered)) return "SRTP needs a fingerprint, or a crypto line with AES-GCM or AES-CM";
  return context.policy.required ? "media must be encrypted, by SDES or DTLS-SRTP" : "";
}

void Keying::offer(Media& local, const Context& context) {
  std::erase_if(local.attributes, [](const Attribute& each) {
    return each.name == "crypto" || each.name == "setup" || each.name == "fingerprint";
  });
  if (const auto* keys = std::get_if<rtp::SrtpKeys>(&security_)) add_crypto(local, tag_, keys->send);
  if (std::holds_alternative<rtp::DtlsSetup>(security_)) add_dtls(local, "actpass");
  if (agreed_) return;

  const Encryption method = context.policy.offer;
  local.protocol = method == Encryption::dtls   ? "UDP/TLS/RTP/SAVP"
                   : method == Encryption::sdes ? "RTP/SAVP"
                                                : "RTP/AVP";
  if (method == Encryption::dtls) add_dtls(local, "actpass");
  if (method != Encryption::sdes && method != Encryption::optional_sdes) return;
  int tag = 0;
  for (const rtp::Suite suite : {rtp::Suite::gcm_256, rtp::Suite::gcm_128, rtp::Suite::cm_128_80}) {
    add_crypto(local, std::to_string(++tag), new_key(suite, context.tokens));
  }
}

bool Keying::accept(const Media& local, const Media& answered, const Context& context) {
  agreed_ = true;
  if (std::optional<rtp::DtlsSetup> setup = local.has("fingerprint") ? dtls_of(answered) : std::nullopt) {
    setup->active = !same(answered.get("setup"), "active");
    security_ = std::move(*setup);
    return true;
  }
  for (const Crypto& theirs : usable_cryptos(answered, context)) {
    for (const Crypto& ours : cryptos_of(local)) {
      if (ours.key.suite != theirs.key.suite) continue;
      tag_ = ours.tag;
      security_ = key_pair(ours.key, theirs.key);
      return true;
    }
  }
  security_ = {};
  return is_plain(local) && is_plain(answered) && !context.policy.required;
}

std::string describe(const rtp::Security& security) {
  if (const auto* keys = std::get_if<rtp::SrtpKeys>(&security))
    return "SDES " + std::string(info(keys->send.suite).sdes_name) + session_parameters(keys->send.waivers);
  return std::holds_alternative<rtp::DtlsSetup>(security) ? "DTLS-SRTP" : "";
}

}  // namespace tercet::sdp
