// Where a caller is: PIDF-LO, civic (RFC 5139) and geodetic (RFC 5491), and references (RFC 6442).
#pragma once

#include <algorithm>
#include <map>

#include "control/focus/call_context.hpp"

namespace tercet::services {

/// In the order of the schema.
inline constexpr auto kCivicFields = std::to_array<std::string_view>(
    {"country", "A1",  "A2",    "A3",   "A4",      "A5",  "A6",  "PRM",   "PRD",    "RD",  "STS",
     "POD",     "POM", "RDSEC", "RDBR", "RDSUBBR", "HNO", "HNS", "LMK",   "LOC",    "FLR", "NAM",
     "PC",      "BLD", "UNIT",  "ROOM", "SEAT",    "PLC", "PCN", "POBOX", "ADDCODE"});

struct Location {
  struct Position {
    std::string shape = "Point";  ///< For a polygon, the rest is a circle around it.
    double latitude = 0;
    double longitude = 0;
    std::optional<double> altitude;  ///< In metres, like the next.
    std::optional<double> radius;
  };

  /// Of several bodies, the first that has an address gives it, and likewise the position.
  static Location read(const focus::CallContext& context);

  std::map<std::string, std::string, std::less<>> civic;
  std::optional<Position> position;
  std::vector<std::string> references;  ///< They are never fetched.
  std::string method;
  bool unreadable = false;  ///< A body came, with no location that we could find.

  [[nodiscard]] bool empty() const { return civic.empty() && !position && references.empty() && !unreadable; }
  /// On one line, for people.
  [[nodiscard]] std::string describe() const;
  /// As a location entered by hand.
  [[nodiscard]] sip::Part to_pidf(const std::string& entity) const;
};

}  // namespace tercet::services
