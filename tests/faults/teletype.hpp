// A TTY that only reads, on an audio leg of the simulated network.
#pragma once

#include "codecs/tty_modem.hpp"
#include "control/focus/transcript.hpp"
#include "tests/faults/rooms.hpp"
#include "tests/faults/screen.hpp"

namespace tercet::faults {

class Teletype {
 public:
  Teletype(Internet& internet, Rooms& rooms, mixer::LegRef leg);
  Teletype(const Teletype&) = delete;
  Teletype& operator=(const Teletype&) = delete;
  ~Teletype() { internet_.unbind(address_); }

  /// How its display differs from `open`, which has been checked against the keys, or nothing. Keys and marks
  /// both show as apostrophes, so it is the pattern that they make with the commas that must be the same.
  [[nodiscard]] std::string breach(const Keystrokes& typed, const focus::Transcript& open) const;
  [[nodiscard]] Time last_shown() const { return last_shown_; }
  [[nodiscard]] const std::string& display() const { return display_; }

 private:
  void hear(Bytes payload);

  Internet& internet_;
  Address address_;
  codecs::tty::Demodulator demodulator_{codecs::tty::kUsualBitMs};
  codecs::baudot::Decoder decoder_;
  std::string display_;
  Time last_shown_;
};

}  // namespace tercet::faults
