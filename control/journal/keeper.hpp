// Carries the centre across a restart: agents' presence, registered phones, and the calls to call back.
#pragma once

#include "control/services/centre.hpp"
#include "control/store/store.hpp"

namespace tercet::store {
class Archive;
}

namespace tercet::journal {

class Keeper final : private focus::Observer, private services::AbandonedCalls::Listener {
 public:
  /// Gives the centre what was kept.
  Keeper(services::Centre& centre, store::Store& store);
  Keeper(const Keeper&) = delete;
  Keeper& operator=(const Keeper&) = delete;
  ~Keeper() override;

  /// See services::Centre::OnNews.
  void on_news(std::optional<mixer::RoomId> room);

 private:
  void on_conference(const focus::Conference& conference, bool open) override;
  void on_transcript(const focus::Conference& conference) override;
  void on_registration(const std::string& account) override;
  void on_follow_up(const services::Record& record) override;

  void restore_desk(store::Archive& archive);
  void restore_calls(store::Archive& archive);
  void keep_text(const std::string& call, const focus::Transcript& transcript);

  services::Centre& centre_;
  store::Store& store_;
  std::map<std::string, services::Presence> presence_;
  /// Emergency calls that a crash now would leave abandoned, with whether their text has changed.
  std::map<mixer::RoomId, bool> unattended_;
  sip::Timer writing_;
};

}  // namespace tercet::journal
