// What the parts of the focus share.
#pragma once

#include "control/focus/access.hpp"
#include "control/focus/ended_dialogs.hpp"
#include "control/focus/farewells.hpp"
#include "control/focus/home_domain.hpp"
#include "control/focus/observer.hpp"
#include "control/focus/procedures.hpp"
#include "mixer/engine/media_plane.hpp"

namespace tercet::focus {

/// Those that the bridge, the console and a relay's emergency service write under.
inline constexpr auto kOwnNames =
    std::to_array<std::string_view>({"Bridge", "Operator", "Emergency service"});

struct Services {
  /// Keeps callers from writing under these names.
  void reserve_names(const std::vector<std::string>& staff) {
    mixer::ReservedNames for_guests("guest");
    mixer::ReservedNames for_callers("caller");
    for (const std::string_view name : kOwnNames) {
      for_guests.add(name);
      for_callers.add(name);
    }
    for (const std::string& name : staff) for_callers.add(name);
    not_for_guests = std::make_shared<mixer::ReservedNames>(std::move(for_guests));
    not_for_callers = std::make_shared<mixer::ReservedNames>(std::move(for_callers));
  }

  const FocusSettings& settings;
  sip::UserAgent& agent;
  mixer::MediaPlane& media;
  Access& access;
  HomeDomain& home;
  Observers observers;
  Procedures* procedures = nullptr;
  /// For parties without a duty. A caller may not have the names of the staff either.
  std::shared_ptr<const mixer::ReservedNames> not_for_guests;
  std::shared_ptr<const mixer::ReservedNames> not_for_callers;
  EndedDialogs ended;
  Farewells farewells{media, agent.timers()};
  std::uint64_t last_id = 0;
};

}  // namespace tercet::focus
