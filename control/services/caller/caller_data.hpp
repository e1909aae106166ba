// What a call's alerts and Additional Data say, in lines for a call taker.
#pragma once

#include "control/focus/call_context.hpp"

namespace tercet::services {

inline constexpr std::size_t kMaxFactBytes = 2000;
/// Of one kind. The latest stay, and one more line counts the rest.
inline constexpr std::size_t kMaxFacts = 16;

struct Fact {
  /// `alert`, `comment`, `subscriber`, `device`, `service`, `provider`, `reference` or `other`.
  std::string kind;
  std::string text;  ///< One printable line. An ellipsis marks what was cut.
  bool operator==(const Fact&) const = default;
};

/// In the order of the kinds, without repeats. A reference is never fetched.
std::vector<Fact> read_caller_data(const focus::CallContext& context);

}  // namespace tercet::services
