// Watches the focus, and tells the store what to log and record. It does no disk work itself.
#pragma once

#include <deque>
#include <unordered_map>

#include "control/api/exchange.hpp"
#include "control/journal/dialog_events.hpp"
#include "control/journal/keeper.hpp"

namespace tercet::journal {

class Journal final : private focus::Observer {
 public:
  /// Dialogs of one conference that are followed, besides its calls in progress.
  static constexpr std::size_t kMaxDialogs = 4096;

  /// Gives the centre what was kept for it.
  Journal(services::Centre& centre, store::Store& store, Wiretap& wiretap);
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal() override;

  /// Throws services::Declined.
  void record(focus::Conference& conference, bool on);
  /// What the procedures did. `detail` may come from a caller.
  void note(const std::string& conference, std::string_view event, const std::string& detail);
  void on_news(std::optional<mixer::RoomId> room) {
    keeper_.on_news(room);
    if (room) touch(*room);
  }
  /// Logs who asked for what, around `handle`.
  api::Response audit(const api::Request& request, const std::function<api::Response()>& handle);

 private:
  struct Party {
    std::size_t details = 0;  ///< A hash of what was last logged.
    std::string media;
  };
  struct Entry {
    std::string id;
    bool has_file = false;
    bool recording = false;
    bool awaits_taker = false;  ///< It has been transferred to a queue.
    std::size_t details = 0;
    std::string location;
    std::string typist;
    std::string call_id;
    std::string incident_id;
    std::map<mixer::LegId, Party> parties;
    std::deque<std::string> dialogs;
  };
  struct Dialog {
    mixer::RoomId room{};
    DialogEvents events;
  };

  void on_conference(const focus::Conference& conference, bool open) override;
  void on_added(const focus::Participant& party) override;
  void on_dialog(mixer::RoomId room, std::string_view call_id) override;
  void on_joined(const focus::Participant& party) override;
  void on_left(const focus::Participant& party, focus::Departure how, const std::string& why) override;
  void on_discarded(const focus::Participant& party, const std::string& why) override {
    on_left(party, focus::Departure::failed, why);
  }
  void on_refused(const sip::Incoming& request, const sip::Refusal& refusal) override;
  void on_replaced(const focus::Participant& party, const focus::Requester& who) override;
  void on_changed(const focus::Conference& conference) override;
  void on_sip(const std::vector<Seen>& turn);

  [[nodiscard]] bool must_record(const focus::Conference& conference) const;
  void set_recording(focus::Conference& conference, bool on);
  void add_event(const Entry& entry, std::string kind, const nlohmann::ordered_json& details);
  DialogEvents::Emit emitter(mixer::RoomId room, const std::string& call_id);
  void log_call(const focus::Conference& conference, Entry& entry);
  void log_party(const focus::Participant& party, Entry& entry);
  void touch(mixer::RoomId room);
  void flush_soon();
  void flush(Time now);
  void forget(Time ended_before);

  services::Centre& centre_;
  focus::Focus& focus_;
  store::Store& store_;
  Wiretap& wiretap_;
  Keeper keeper_;
  std::unordered_map<mixer::RoomId, Entry> entries_;
  std::unordered_map<std::string, Dialog> dialogs_;  ///< By Call-ID.
  std::set<mixer::RoomId> touched_;
  std::deque<std::pair<Time, store::Change>> endings_;
  std::deque<std::pair<Time, mixer::RoomId>> ended_;
  Time refusals_paid_until_;
  sip::Timer flushing_;
  sip::Timer forgetting_;
};

}  // namespace tercet::journal
