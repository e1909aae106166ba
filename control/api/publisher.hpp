// Turns what happens into events, a batch at a time, while anybody listens.
#pragma once

#include "control/api/http/event_hub.hpp"
#include "control/services/centre.hpp"

namespace tercet::api {

class Publisher final : private focus::Observer, private services::AbandonedCalls::Listener {
 public:
  Publisher(services::Centre& centre, EventHub& hub);
  Publisher(const Publisher&) = delete;
  Publisher& operator=(const Publisher&) = delete;
  ~Publisher() override;

  /// Agents, queues and states may have changed, and with `room` that call.
  void on_news(std::optional<mixer::RoomId> room);

 private:
  struct Pending {
    bool changed = false;
    bool typed = false;
  };

  void on_conference(const focus::Conference& conference, bool open) override;
  void on_changed(const focus::Conference& conference) override { on_news(conference.room()); }
  void on_notice(const focus::Participant& party, const mixer::Notice& notice) override;
  void on_transcript(const focus::Conference& conference) override;
  void on_follow_up(const services::Record& record) override;

  bool prepare();
  void publish_text(const focus::Conference& conference);
  void flush();

  services::Centre& centre_;
  EventHub& hub_;
  std::map<mixer::RoomId, Pending> pending_;
  std::vector<std::pair<mixer::RoomId, std::string>> ended_;
  std::map<mixer::RoomId, std::uint64_t> revisions_;  ///< Of the text that has gone out.
  std::vector<std::string> followed_up_;
  std::string desk_;
  sip::Timer flushing_;
};

}  // namespace tercet::api
