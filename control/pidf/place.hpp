// The places in a PIDF-LO document (RFC 4119), civic (RFC 5139, RFC 6848) and geodetic.
#pragma once

#include <array>
#include <map>

#include "control/pidf/shape.hpp"

namespace tercet::pidf {

/// In the order of the schemas.
inline constexpr auto kCivicFields = std::to_array<std::string_view>(
    {"country", "A1",    "A2",   "A3",      "A4",  "A5",    "A6",      "PRM", "PRD", "RD",  "STS", "POD",
     "POM",     "RDSEC", "RDBR", "RDSUBBR", "HNO", "HNS",   "LMK",     "LOC", "FLR", "NAM", "PC",  "BLD",
     "UNIT",    "ROOM",  "SEAT", "PLC",     "PCN", "POBOX", "ADDCODE", "PN",  "MP",  "STP", "HNP"});
/// Those of RFC 6848, which have a namespace of their own.
inline constexpr auto kCivicExtensions = std::span(kCivicFields).last<4>();

inline constexpr std::size_t kMaxPlaces = 16;
inline constexpr std::size_t kMaxUnknownFields = 16;
inline constexpr std::size_t kMaxRemarks = 16;

/// A field that we do not know is under its own name. If that is also the name of one of ours, `ext:` goes
/// in front.
using Civic = std::map<std::string, std::string, std::less<>>;

struct Place {
  Civic civic;
  std::optional<Position> position;
  std::string method;
  bool of_person = false;  ///< A last resort (RFC 5491 §3, rule 8).
};

struct Places {
  static Places read(const sip::Part& part);

  std::vector<Place> ranked;  ///< The one to go by is first. None is empty.
  /// Notes, and what stands beside a place and is none, such as a speed or a confidence. Each is one line.
  std::vector<std::string> remarks;
  bool partial = false;  ///< Something in the document could not be read.
};

}  // namespace tercet::pidf
