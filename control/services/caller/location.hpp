// Where a caller is, by the PIDF-LO documents and the references (RFC 6442) that their call carries.
#pragma once

#include <algorithm>

#include "control/focus/call_context.hpp"
#include "control/pidf/place.hpp"

namespace tercet::services {

using pidf::kCivicFields;

struct Location {
  using Position = pidf::Position;

  /// Of `others`, and of `references`. If there are more, the last is an ellipsis.
  static constexpr std::size_t kMaxListed = 8;

  /// The first place of the first body that has one (RFC 5491 §3, rules 8 and 9). Two places are never mixed.
  static Location read(const focus::CallContext& context);

  pidf::Civic civic;
  std::optional<Position> position;
  std::vector<std::string> references;  ///< They are never fetched.
  std::string method;
  bool unreadable = false;          ///< A body came, with no location that we could find.
  bool partial = false;             ///< A place was found, but something could not be read.
  bool stale = false;               ///< An update has come since, which had no location that we could find.
  std::vector<std::string> others;  ///< The other places that were given, described.
  std::string complement;           ///< The first of those with the address or position that this one lacks.

  [[nodiscard]] bool empty() const { return civic.empty() && !position && references.empty() && !unreadable; }
  /// On one line, for people.
  [[nodiscard]] std::string describe() const;
  /// As a location entered by hand.
  [[nodiscard]] sip::Part to_pidf(const std::string& entity) const;
};

}  // namespace tercet::services
