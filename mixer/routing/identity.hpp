// How the engine and its controller name rooms and parties.
#pragma once

#include <cstdint>
#include <string>

namespace tercet::mixer {

enum class RoomId : std::uint64_t {};
enum class LegId : std::uint64_t {};

/// What other parties may know about a leg.
struct Identity {
  std::string name;
  std::string cname;           ///< Used until the leg's own RTCP gives one.
  bool name_is_final = false;  ///< Otherwise an RTCP NAME replaces it.
  bool anonymous = false;      ///< Nothing from the leg's RTCP is passed on.
};

}  // namespace tercet::mixer
