// How one simulated phone differs from a well-mannered one. Each habit is that of some real client.
#pragma once

#include "tests/faults/internet.hpp"

namespace tercet::faults {

struct Habits {
  enum class Hold : std::uint8_t { send_only, inactive, no_address };

  Habits(Internet& dice, bool is_called)
      : multiparty(dice.chance(0.5)),
        redundant(multiparty || dice.chance(0.7)),
        reports(dice.chance(0.5)),
        multiplexes(dice.chance(0.4)),
        encrypts(!is_called && dice.chance(0.3)),
        own_numbers(is_called && dice.chance(0.7)),
        behind_nat(dice.chance(0.5)),
        hold(static_cast<Hold>(dice.random() % 3)),
        new_sequence(dice.chance(0.5)),
        new_timestamps(new_sequence || dice.chance(0.2)),
        new_ssrc(dice.chance(0.35)),
        new_key(encrypts && ((new_sequence && !new_ssrc) || dice.chance(0.4))),
        new_port(dice.chance(0.3)),
        restarts_at_any_offer((new_sequence || new_ssrc) && dice.chance(0.5)),
        greets(restarts_at_any_offer || dice.chance(0.7)),
        skips_first_copies(dice.chance(0.5)),
        opening_time(50ms + dice.up_to(500ms)),
        sip_delay(dice.chance(0.3) ? dice.up_to(900ms) : 0ms),
        loss(dice.chance(0.5) ? 0.1 : 0) {}

  bool multiparty;
  bool redundant;
  bool reports;  ///< It sends RTCP.
  bool multiplexes;
  bool encrypts;
  bool own_numbers;  ///< It answers with other payload types, and sends with those.
  bool behind_nat;   ///< It sends and listens on another port than its SDP names, once it has sent.
  Hold hold;

  // What is new when it starts its streams again, as after a hold.
  bool new_sequence;
  bool new_timestamps;
  bool new_ssrc;
  bool new_key;
  bool new_port;
  bool restarts_at_any_offer;

  bool greets;  ///< It begins with a BOM. Otherwise it sends no text packet until somebody types.
  bool skips_first_copies;
  Duration opening_time;  ///< From the answer until its streams run.
  Duration sip_delay;     ///< Of what it is sent.
  double loss;            ///< Of text.
};

}  // namespace tercet::faults
