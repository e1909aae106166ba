#include "control/sip/authenticator.hpp"

#include <openssl/crypto.h>

#include <algorithm>

#include "control/sip/digest.hpp"

namespace tercet::sip {
namespace {

constexpr std::size_t kMaxTrackedAddresses = 65536;

bool equal_secrets(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

/// These give up at a challenge with an algorithm that they lack, where RFC 8760 §2.4 has them pass it over.
bool knows_only_md5(const Incoming& request) {
  const std::string product = lowercase(request.headers().get("User-Agent"));
  return product.starts_with("baresip v0") || product.starts_with("baresip v1") ||
         product.starts_with("baresip v2");
}

}  // namespace

Authenticator::Authenticator(std::string realm, std::vector<std::string> algorithms, const Timers& timers,
                             Tokens& tokens)
    : realm_(std::move(realm)),
      algorithms_(std::move(algorithms)),
      timers_(timers),
      tokens_(tokens),
      secret_(tokens.text(48)) {}

std::string Authenticator::seal(std::string_view stamp, const Address& client) const {
  // Half the hash is kept back, so it cannot be extended.
  return digest_hash("SHA-256", secret_ + " " + client.host() + " " + std::string(stamp)).substr(0, 32);
}

Refusal Authenticator::challenge(const Incoming& request, bool stale) {
  const Address& client = request.flow.remote;
  const std::string stamp = std::to_string(timers_.now().time_since_epoch() / 1s) + "-" + tokens_.text(12);
  const std::string fields = "Digest realm=" + quote(realm_) +
                             ", nonce=" + quote(stamp + "." + seal(stamp, client)) + ", qop=\"auth\"" +
                             (stale ? ", stale=true" : "") + ", algorithm=";
  Refusal refusal{401};
  std::vector<std::string> offered = algorithms_;
  // Many phones read only the first challenge, and know only MD5.
  const auto known = md5_hosts_.find(Uri::parse(request.from.uri).value_or(Uri()).user);
  if (request.method() == "REGISTER" || (known != md5_hosts_.end() && known->second == client.host()))
    std::ranges::stable_partition(offered, [](const std::string& each) { return each == "MD5"; });
  if (knows_only_md5(request) && std::ranges::count(offered, "MD5") > 0) offered = {"MD5"};
  for (const std::string& algorithm : offered) refusal.headers.add("WWW-Authenticate", fields + algorithm);
  return refusal;
}

/// False if the nonce has expired, or this use of it is a replay.
bool Authenticator::use_nonce(const Parameters& fields) {
  std::string_view nonce = fields.get("nonce");
  const Time issued(std::chrono::seconds(to_number<std::uint32_t>(take_until(nonce, '-')).value_or(0)));
  const Time oldest = timers_.now() - kNonceLifetime;
  counts_.erase(counts_.begin(), counts_.lower_bound({oldest, {}}));
  if (issued < oldest) return false;
  std::uint32_t count =
      1;  // Without qop the count is not covered by the response, so the nonce is good once.
  const std::string_view hex = fields.get("nc");
  if (fields.has("qop")) std::from_chars(hex.data(), hex.data() + hex.size(), count, 16);
  std::uint32_t& last = counts_[{issued, std::string(nonce)}];
  return count > std::exchange(last, std::max(last, count));
}

Authenticator::Result Authenticator::check(const Incoming& request, const PasswordOf& password_of) {
  const Address& client = request.flow.remote;
  if (timers_.now() - failures_since_ >= 1min) {
    failures_.clear();
    failures_since_ = timers_.now();
  }
  for (const Header& header : request.headers().all()) {
    const std::optional<Parameters> fields =
        same(header.name, "Authorization") ? digest_fields(header.value) : std::nullopt;
    if (!fields || fields->get("realm") != realm_) continue;
    std::string_view sealed = fields->get("nonce");
    const std::string_view stamp = take_until(sealed, '.');
    // Only a client that got our challenge has its failures counted, so a forged source locks nobody out.
    if (!equal_secrets(sealed, seal(stamp, client))) return {.refusal = challenge(request, true)};
    const std::string_view name = fields->get("username");
    const std::string guesser =
        client.host() + " " + std::string(name.substr(0, std::min<std::size_t>(name.find('@'), 64)));
    const auto failed = failures_.find(client.host());
    if (failed != failures_.end() &&
        failed->second >= (failures_.contains(guesser) ? kMaxFailures : kMaxFailuresOfAll))
      return {.refusal = {403, "too many wrong passwords; wait a minute"}};

    const std::string_view algorithm = fields->has("algorithm") ? fields->get("algorithm") : "MD5";
    const bool offered =
        std::ranges::any_of(algorithms_, [&](const std::string& each) { return same(each, algorithm); });
    const std::string* password = password_of(name);
    const std::string expected =
        digest_response(*fields, request.method(), password != nullptr ? *password : secret_);
    if (!offered || !equal_secrets(lowercase(fields->get("response")), expected)) {
      for (const std::string& key : {client.host(), guesser}) {
        if (failures_.size() < kMaxTrackedAddresses || failures_.contains(key)) ++failures_[key];
      }
      break;
    }
    if (!use_nonce(*fields)) return {.refusal = challenge(request, true)};
    const std::string user(name);
    if (request.method() == "REGISTER")
      md5_hosts_[user.substr(0, user.find('@'))] = same(algorithm, "MD5") ? client.host() : "";
    return {.user = user};
  }
  return {.refusal = challenge(request, false)};
}

}  // namespace tercet::sip
