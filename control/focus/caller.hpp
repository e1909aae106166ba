// Who a party is, and what the others may learn of that.
#pragma once

#include "control/sip/fields.hpp"
#include "control/sip/message.hpp"
#include "mixer/routing/identity.hpp"

namespace tercet::focus {

inline constexpr std::string_view kAnonymous = R"("Anonymous" <sip:anonymous@anonymous.invalid>)";

struct Caller {
  /// From a From or To value, and the Privacy header beside it.
  static Caller from(const sip::NameAddress& address, const sip::Headers& headers);

  /// Takes P-Asserted-Identity, from a trusted peer, in place of what the party says of itself.
  void assert_identity(const sip::Headers& headers);
  /// Whether a URI names this party. A placeholder such as the anonymous one names nobody.
  [[nodiscard]] bool is(std::string_view other) const;

  std::string uri;  ///< Without parameters.
  std::string display_name;
  bool anonymous = false;

  /// The names for labels and RTCP. These travel unprotected, so a telephone number is cut to its last
  /// digits.
  [[nodiscard]] mixer::Identity identity() const;
};

}  // namespace tercet::focus
