// How the focus tells others what happens.
#pragma once

#include "control/focus/caller.hpp"
#include "control/sip/incoming.hpp"

namespace tercet::mixer {
struct Notice;
}

namespace tercet::focus {

class Conference;
class Participant;
struct Requester;

enum class Departure : std::uint8_t { departed, booted, failed, busy };

/// The focus is in the middle of its work when it calls these, so they must change nothing in it. The strings
/// come from callers.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void on_conference(const Conference& /*conference*/, bool /*open*/) {}
  /// The party has no call yet.
  virtual void on_added(const Participant& /*party*/) {}
  /// The SIP messages with that Call-ID are about the conference.
  virtual void on_dialog(mixer::RoomId /*room*/, std::string_view /*call_id*/) {}
  virtual void on_joined(const Participant& /*party*/) {}
  /// Also for a party that was called and never joined.
  virtual void on_left(const Participant& /*party*/, Departure /*how*/, const std::string& /*why*/) {}
  /// In place of on_left(), for a party whose offer was refused.
  virtual void on_discarded(const Participant& /*party*/, const std::string& /*why*/) {}
  /// The party now uses a device of that sender's.
  virtual void on_replaced(const Participant& /*party*/, const Requester& /*who*/) {}
  virtual void on_changed(const Conference& /*conference*/) {}
  /// From the engine.
  virtual void on_notice(const Participant& /*party*/, const mixer::Notice& /*notice*/) {}
  virtual void on_transcript(const Conference& /*conference*/) {}
  virtual void on_refused(const sip::Incoming& /*request*/, const sip::Refusal& /*refusal*/) {}
  /// A message to that party. The conference is null if it has ended.
  virtual void on_undelivered(const Conference* /*conference*/, mixer::LegId /*leg*/,
                              const Caller& /*caller*/) {}
  /// That account's phones have changed.
  virtual void on_registration(const std::string& /*account*/) {}
  /// That party left before it had all its text. The name is empty if the conference has ended.
  virtual void on_text_unsent(const std::string& /*conference*/, mixer::LegId /*leg*/) {}
  virtual void on_text_lost(const std::string& /*conference*/) {}
};

class Observers {
 public:
  void add(Observer& observer) { all_.push_back(&observer); }
  void remove(Observer& observer) { std::erase(all_, &observer); }

  template <class Event, class... Arguments>
  void tell(Event event, const Arguments&... arguments) const {
    for (Observer* observer : all_) (observer->*event)(arguments...);
  }

 private:
  std::vector<Observer*> all_;
};

}  // namespace tercet::focus
