#include "rtp/secure/srtp.hpp"

#include <srtp2/crypto_types.h>
#include <srtp2/srtp.h>

#include <algorithm>

#include "rtp/secure/ciphers.hpp"

namespace tercet::rtp {
namespace {

static_assert(kMaxSrtpTrailer >= SRTP_MAX_TRAILER_LEN + 4);

constexpr Duration kOldKeyLifetime = 5s;
constexpr std::size_t kMaxStreams = 16;
/// A search derives keys several times, so forged packets must not be able to cause many.
constexpr int kSearchesPerSecond = 20;

void set_suite(Suite suite, bool rtcp, srtp_crypto_policy_t& policy) {
  if (suite == Suite::gcm_256) {
    srtp_crypto_policy_set_aes_gcm_256_16_auth(&policy);
  } else if (suite == Suite::gcm_128) {
    srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy);
  } else if (suite == Suite::cm_256_80) {
    srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80(&policy);
  } else if (suite == Suite::cm_128_32 && !rtcp) {  // SRTCP keeps the long tag (RFC 4568 §6.2.2).
    srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32(&policy);
  } else {
    srtp_crypto_policy_set_rtp_default(&policy);
  }
}

void waive(const Waivers& waived, srtp_policy_t& policy) {
  if (waived.rtcp_encryption) policy.rtcp.sec_serv = sec_serv_auth;
  if (waived.rtp_encryption) policy.rtp.sec_serv = sec_serv_auth;
  if (!waived.rtp_authentication) return;
  policy.rtp.sec_serv = waived.rtp_encryption ? sec_serv_none : sec_serv_conf;
  policy.rtp.auth_type = SRTP_NULL_AUTH;
  policy.rtp.auth_key_len = policy.rtp.auth_tag_len = 0;
}

/// How often the session keys have been derived anew by that packet: `r` in RFC 3711 §4.3.1.
std::uint64_t derivations(const SrtpKey& key, std::uint64_t index) {
  return key.derivation_rate == 0 ? 0 : index >> key.derivation_rate;
}

/// With the session keys for the packet at `index`. Null on failure.
SrtpContext make_context(const SrtpKey& key, srtp_ssrc_t ssrc, std::uint64_t index = 0) {
  const bool ready = start_srtp() != SrtpCiphers::none;
  std::array<std::uint8_t, SRTP_MAX_KEY_LEN> material{};
  std::ranges::copy(key.material, material.begin());
  // The library derives only for r = 0. But r is just XORed into the end of the salt, so that is done here.
  std::size_t end = key.material.size();
  for (std::uint64_t r = derivations(key, index); r != 0; r >>= 8) material[--end] ^= r & 0xFF;
  // A number is used twice only to retransmit the very same video packet.
  srtp_policy_t policy{.ssrc = ssrc, .key = material.data(), .window_size = 1024, .allow_repeat_tx = 1};
  set_suite(key.suite, false, policy.rtp);
  set_suite(key.suite, true, policy.rtcp);
  waive(key.waivers, policy);
  srtp_t context = nullptr;
  if (!ready || srtp_create(&context, &policy) != srtp_err_status_ok) context = nullptr;
  return {context, [](srtp_t done) { srtp_dealloc(done); }};
}

/// Bytes between a packet's MKI, if it had one, and its end.
std::size_t tag_after_mki(const SrtpKey& key, bool rtcp) {
  if (is_gcm(key.suite) || (key.waivers.rtp_authentication && !rtcp)) return 0;
  return key.suite == Suite::cm_128_32 && !rtcp ? 4 : 10;
}

/// Works on a copy, since a failure spoils the bytes.
std::optional<std::size_t> attempt(srtp_t context, const SrtpKey& key, std::span<std::uint8_t> packet,
                                   bool rtcp) {
  alignas(8) std::array<std::uint8_t, kMaxDatagram> copy;
  // There is only one key, so its identifier is simply cut out. It is not authenticated.
  const std::size_t tag = tag_after_mki(key, rtcp);
  std::ranges::copy(packet.last(tag),
                    std::ranges::copy(packet.first(packet.size() - tag - key.mki_size), copy.begin()).out);
  auto size = static_cast<int>(packet.size() - key.mki_size);
  if (context == nullptr ||
      (rtcp ? srtp_unprotect_rtcp : srtp_unprotect)(context, copy.data(), &size) != srtp_err_status_ok)
    return std::nullopt;
  std::copy_n(copy.begin(), size, packet.begin());
  return size;
}

std::uint32_t rollovers_of(srtp_t context, std::uint32_t ssrc) {
  std::uint32_t rollovers = 0;
  if (context != nullptr) srtp_get_stream_roc(context, ssrc, &rollovers);
  return rollovers;
}

}  // namespace

SrtpSender::SrtpSender(SrtpKey key)
    : key_(std::move(key)), context_(make_context(key_, {ssrc_any_outbound, 0})) {}

std::size_t SrtpSender::protect(std::uint8_t* packet, std::size_t size, bool rtcp) {
  auto length = static_cast<int>(size);
  const bool done = context_ && (rtcp ? srtp_protect_rtcp : srtp_protect)(context_.get(), packet, &length) ==
                                    srtp_err_status_ok;
  return done ? static_cast<std::size_t>(length) : 0;
}

bool SrtpSender::has_rolled_over(std::uint32_t ssrc) const { return rollovers_of(context_.get(), ssrc) > 0; }

void SrtpReceiver::set_key(const SrtpKey& key, bool moved, Time now) {
  if (current_ && current_->key == key && (!moved || key.waivers.rtp_authentication)) return;
  previous_ = std::exchange(current_, Epoch{key, {}});
  // Without authentication any key seems to fit.
  if (previous_ && previous_->key.waivers.rtp_authentication) previous_.reset();
  previous_until_ = now + kOldKeyLifetime;
  searches_ = {};
}

std::optional<std::size_t> SrtpReceiver::unprotect(std::span<std::uint8_t> packet, bool rtcp, Time now,
                                                   bool likely) {
  if (previous_ && now >= previous_until_) previous_.reset();
  if (!current_) return std::nullopt;
  if (const auto size = try_epoch(*current_, packet, rtcp, false)) return size;
  if (const auto size = previous_ ? try_epoch(*previous_, packet, rtcp, false) : std::nullopt) return size;
  if (now - search_second_ >= 1s) {
    search_second_ = now;
    searches_ = {};
  }
  return ++searches_[likely ? 1 : 0] <= kSearchesPerSecond ? try_epoch(*current_, packet, rtcp, true)
                                                           : std::nullopt;
}

std::optional<std::size_t> SrtpReceiver::try_epoch(Epoch& epoch, std::span<std::uint8_t> packet, bool rtcp,
                                                   bool search) {
  const std::size_t trailer = tag_after_mki(epoch.key, rtcp) + epoch.key.mki_size;
  if (packet.size() < 12 + trailer) return std::nullopt;
  const std::uint32_t ssrc = read32(&packet[rtcp ? 4 : 8]);
  const std::uint64_t number =
      rtcp ? read32(&packet[packet.size() - trailer - 4]) & 0x7FFFFFFF : read16(&packet[2]);
  const auto known = std::ranges::find_if(
      epoch.streams, [&](const Stream& each) { return each.ssrc == ssrc && each.rtcp == rtcp; });
  const bool is_known = known != epoch.streams.end();
  if (!search && is_known && epoch.key.derivation_rate != 0) {
    const int step = ahead(static_cast<std::uint16_t>(number), static_cast<std::uint16_t>(known->index));
    const std::uint64_t index = rtcp ? number : known->index + static_cast<std::uint64_t>(std::max(step, 0));
    if (derivations(epoch.key, index) > derivations(epoch.key, known->index))
      return try_index(epoch, packet, ssrc, rtcp, index);
  }
  if (!search) {
    const auto size = is_known ? attempt(known->context.get(), epoch.key, packet, rtcp) : std::nullopt;
    if (size && rtcp) known->index = std::max(known->index, number);
    if (!size || rtcp) return size;
    rollovers_ = rollovers_of(known->context.get(), ssrc);
    // A straggler from before the wrap has a high number, but is not the highest.
    const bool newer =
        ahead(static_cast<std::uint16_t>(number), static_cast<std::uint16_t>(known->index)) > 0;
    known->index = std::uint64_t{rollovers_} << 16 | (newer ? number : known->index & 0xFFFF);
    return size;
  }

  if (!rtcp && epoch.key.waivers.rtp_authentication)  // Nothing would show a guess to be wrong.
    return is_known ? std::nullopt : try_index(epoch, packet, ssrc, rtcp, number);
  const std::array<std::uint32_t, 4> guesses{0, rollovers_, rollovers_ + 1, rollovers_ + 2};
  for (std::size_t i = 0; i < (rtcp ? 1 : guesses.size()); ++i) {
    const std::uint64_t index = std::uint64_t{guesses[i]} << 16 | number;
    const bool replay = is_known && index <= known->index;
    if (replay || (i == 1 && rollovers_ == 0)) continue;
    if (const auto size = try_index(epoch, packet, ssrc, rtcp, index)) return size;
  }
  return std::nullopt;
}

/// If the packet has that index, its stream goes on from there.
std::optional<std::size_t> SrtpReceiver::try_index(Epoch& epoch, std::span<std::uint8_t> packet,
                                                   std::uint32_t ssrc, bool rtcp, std::uint64_t index) {
  const auto rollovers = static_cast<std::uint32_t>(rtcp ? 0 : index >> 16);
  SrtpContext context = make_context(epoch.key, {ssrc_specific, ssrc}, index);
  if (context) srtp_set_stream_roc(context.get(), ssrc, rollovers);
  const std::optional<std::size_t> size = attempt(context.get(), epoch.key, packet, rtcp);
  if (!size) return std::nullopt;
  std::erase_if(epoch.streams, [&](const Stream& each) { return each.ssrc == ssrc && each.rtcp == rtcp; });
  if (epoch.streams.size() == kMaxStreams) epoch.streams.erase(epoch.streams.begin());
  epoch.streams.push_back({ssrc, rtcp, std::move(context), index});
  if (!rtcp) rollovers_ = rollovers;
  return size;
}

}  // namespace tercet::rtp
