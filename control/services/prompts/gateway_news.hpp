// Tells text users what they cannot hear: how a TTY's call ended, and that a message or text did not arrive.
#pragma once

#include "control/services/workplace.hpp"

namespace tercet::services {

class GatewayNews final : private focus::Observer {
 public:
  /// `on_said` gets the room and the length of what was said there.
  GatewayNews(Workplace& place, std::function<void(mixer::RoomId, std::size_t)> on_said);
  GatewayNews(const GatewayNews&) = delete;
  GatewayNews& operator=(const GatewayNews&) = delete;
  ~GatewayNews() override { place_.focus.services().observers.remove(*this); }

 private:
  void on_left(const focus::Participant& party, focus::Departure how, const std::string& why) override;
  void on_undelivered(const focus::Conference* conference, mixer::LegId leg,
                      const focus::Caller& caller) override;
  void on_notice(const focus::Participant& party, const mixer::Notice& notice) override;
  void tell_others(const focus::Conference& conference, mixer::LegId about, Phrase phrase,
                   const std::string& filling);

  Workplace& place_;
  std::function<void(mixer::RoomId, std::size_t)> on_said_;
};

}  // namespace tercet::services
