// Challenges requests and checks the answers (RFC 3261 §22.4, RFC 8760).
#pragma once

#include <map>

#include "control/sip/incoming.hpp"
#include "control/sip/timers.hpp"
#include "control/sip/tokens.hpp"

namespace tercet::sip {

class Authenticator {
 public:
  static constexpr Duration kNonceLifetime = 5min;
  /// Wrong passwords from one address in a minute, after which the users that they were for are refused
  /// unheard, and then all. One phone with a mistyped password reaches the first at once, and others may
  /// share its NAT.
  static constexpr int kMaxFailures = 10;
  static constexpr int kMaxFailuresOfAll = 50;

  struct Result {
    std::string user;  ///< Empty on failure.
    Refusal refusal;
  };
  /// Null for an unknown user.
  using PasswordOf = std::function<const std::string*(std::string_view user)>;

  Authenticator(std::string realm, std::vector<std::string> algorithms, const Timers& timers, Tokens& tokens);

  Result check(const Incoming& request, const PasswordOf& password_of);

 private:
  Refusal challenge(const Incoming& request, bool stale);
  /// A nonce is its time, a random part and a seal over those and the client, so issuing one costs no memory.
  [[nodiscard]] std::string seal(std::string_view stamp, const Address& client) const;
  bool use_nonce(const Parameters& fields);

  std::string realm_;
  std::vector<std::string> algorithms_;
  const Timers& timers_;
  Tokens& tokens_;
  std::string secret_;
  std::map<std::pair<Time, std::string>, std::uint32_t> counts_;  ///< The last count used with each nonce.
  std::map<std::string, std::string> md5_hosts_;  ///< Where each user last registered from with MD5.
  std::map<std::string, int> failures_;
  Time failures_since_;
};

}  // namespace tercet::sip
