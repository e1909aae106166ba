// What the parts of the focus share.
#pragma once

#include "control/focus/access.hpp"
#include "control/focus/ended_dialogs.hpp"
#include "control/focus/observer.hpp"
#include "control/focus/procedures.hpp"
#include "mixer/engine/media_plane.hpp"

namespace tercet::focus {

struct Services {
  const FocusSettings& settings;
  sip::UserAgent& agent;
  mixer::MediaPlane& media;
  Access& access;
  Observers observers;
  Procedures* procedures = nullptr;
  EndedDialogs ended;
  std::uint64_t last_id = 0;
};

}  // namespace tercet::focus
