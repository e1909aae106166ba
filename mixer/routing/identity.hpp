// How the engine and its controller name rooms and parties.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "mixer/routing/reserved_names.hpp"

namespace tercet::mixer {

enum class RoomId : std::uint64_t {};
enum class LegId : std::uint64_t {};

enum class Layout : std::uint8_t { grid, side_by_side, large };
/// A caller and an interpreter see each other large.
enum class Part : std::uint8_t { none, caller, interpreter };

struct VideoWishes {
  bool forward_only = false;
  std::optional<Layout> layout;
  std::string pin;  ///< The name of the party to show first.
  Part part = Part::none;
};

/// What other parties may know about a leg.
struct Identity {
  std::string name;
  std::string cname;           ///< Used until the leg's own RTCP gives one.
  bool name_is_final = false;  ///< Otherwise an RTCP NAME replaces it.
  bool anonymous = false;      ///< Nothing from the leg's RTCP is passed on.
  VideoWishes video;
  bool emergency_caller = false;  ///< No silence is suppressed, in either direction (RFC 6881 §14).
  std::shared_ptr<const ReservedNames> reserved;  ///< For the names that its RTCP gives.
};

}  // namespace tercet::mixer
