// The timers and choices of the gateways. docs/tty.md says what each is for.
#pragma once

#include "codecs/tty_modem.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

struct TtySettings {
  bool detect = true;
  int bit_ms = codecs::tty::kUsualBitMs;
  codecs::baudot::Unshift unshift = codecs::baudot::Unshift::automatic;
  Duration carrier_lead = 150ms;
  Duration carrier_hold = 300ms;
  Duration longest_echo = 1s;

  Duration ga_after_line = 2s;
  Duration ga_after_pause = 4s;
  Duration turn_end_with_token = 2s;
  Duration turn_end_without = 7s;
  Duration against_turn = 3s;
  Duration longest_turn = 30s;  ///< Of one author, while another's text waits.
  Duration opening = 1s;        ///< Before the first tone of a call.
  std::size_t spaces = 4;
  Duration space_interval = 2s;
  Duration greeting_wait = 30s;
};

struct MessageSettings {
  Duration sentence_pause = 1500ms;  ///< After a full stop, which may yet turn out to be in a number.
  Duration pause = 10s;
};

}  // namespace tercet::mixer
