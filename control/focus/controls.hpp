// Who receives a party and whom it receives, in the terms that operators use.
#pragma once

#include "control/sip/fields.hpp"
#include "mixer/routing/routing.hpp"

namespace tercet::focus {

using MediaSet = rtp::PerMedium<bool>;
inline constexpr MediaSet kNoMedia{};
inline constexpr MediaSet kAllMedia{{true, true, true}};

enum class CarryOver : std::uint8_t {
  none,
  voice,    ///< The party speaks for itself and does not listen.
  hearing,  ///< The party listens for itself and does not speak.
};

enum class Tty : std::uint8_t { automatic, yes, no };

struct Controls {
  MediaSet mute{};
  MediaSet hold{};
  MediaSet whisper{};  ///< These go to `listener` alone, even from a monitor.
  mixer::LegId listener{};
  bool monitor = false;  ///< Nobody receives the party, or is told of it.
  double gain_db = 0;
  CarryOver carry_over = CarryOver::none;
  std::optional<mixer::LegId> pin;
  std::optional<mixer::Layout> layout;
  Tty tty = Tty::automatic;
  bool operator==(const Controls&) const = default;

  [[nodiscard]] bool silences(rtp::Medium medium) const;
};

/// What the bridge itself plays and shows to a party.
struct Announcement {
  bool waiting = false;  ///< See mixer::Routing.
  std::shared_ptr<const mixer::Sound> sound;
  std::string card;
  bool operator==(const Announcement&) const = default;
};

/// Whether it has `;tty=baudot`.
bool names_tty(const sip::Uri& uri);

mixer::Routing routing_for(const Controls& controls, const Announcement& announcement);

}  // namespace tercet::focus
