#include "control/focus/controls.hpp"

#include <cmath>

namespace tercet::focus {

bool Controls::silences(rtp::Medium medium) const {
  return mute[medium] || (monitor && !whisper[medium]) ||
         (medium == rtp::Medium::audio && carry_over == CarryOver::hearing);
}

bool names_tty(const sip::Uri& uri) { return sip::same(uri.parameters.get("tty"), "baudot"); }

mixer::Routing routing_for(const Controls& controls, const Announcement& announcement) {
  mixer::Routing routing{.hidden = controls.monitor,
                         .waiting = announcement.waiting,
                         .gain = static_cast<float>(std::pow(10, controls.gain_db / 20)),
                         .pinned = controls.pin,
                         .layout = controls.layout,
                         .sound = announcement.sound,
                         .card = announcement.card};
  for (const rtp::Medium medium : rtp::kMedia) {
    routing.reach[medium] = {
        .muted = controls.silences(medium),
        .deaf = medium == rtp::Medium::audio && controls.carry_over == CarryOver::voice,
        .held = controls.hold[medium],
        .only_to = controls.whisper[medium] ? std::optional(controls.listener) : std::nullopt};
  }
  return routing;
}

}  // namespace tercet::focus
