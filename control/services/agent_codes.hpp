// The calls by which agents log on, pause and log off.
#pragma once

#include "control/services/workplace.hpp"

namespace tercet::services {

class AgentCodes {
 public:
  /// Time enough to hear the tones and read the words.
  static constexpr Duration kLength = 3s;

  explicit AgentCodes(Workplace& place) : place_(place) {}

  /// Answers the call, confirms the presence in it and hangs up. False if the call had to be refused.
  bool confirm(const sip::Incoming& invite, const focus::Requester& who, Presence presence, bool can_be_rung);
  void on_ended(mixer::RoomId room) { running_.erase(room); }

 private:
  Workplace& place_;
  std::map<mixer::RoomId, sip::Timer> running_;
};

}  // namespace tercet::services
