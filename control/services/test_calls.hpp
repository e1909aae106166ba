// Calls that ring nobody: emergency test calls (RFC 6881 §15), and the echo.
#pragma once

#include <deque>

#include "control/services/workplace.hpp"

namespace tercet::services {

class TestCalls {
 public:
  static constexpr Duration kLongestEcho = 10min;

  explicit TestCalls(Workplace& place) : place_(place) {}

  /// Answers the INVITE, or returns the refusal to send.
  std::optional<sip::Refusal> admit(const sip::Incoming& invite, const focus::Requester& who, bool echo);

  void on_changed(mixer::RoomId room);
  void on_looped_back(const focus::Participant& party, rtp::Medium medium);
  void on_ended(mixer::RoomId room) { running_.erase(room); }
  /// `test` or `echo`; empty for any other conference.
  [[nodiscard]] std::string_view kind_of(mixer::RoomId room) const;

 private:
  struct Running {
    explicit Running(sip::Timers& timers) : end(timers), telling(timers) {}

    bool echo = false;
    std::string report;  ///< Until it has been sent as text.
    Time report_read_at;
    MediaSet looped{};
    sip::Timer end;
    sip::Timer telling;
  };

  std::optional<sip::Refusal> check_rate(const std::string& source);
  void end_after(Duration delay, mixer::RoomId room);

  Workplace& place_;
  std::map<mixer::RoomId, Running> running_;
  std::deque<std::pair<Time, std::string>> recent_;  ///< The last minute's test calls, and whose they were.
};

}  // namespace tercet::services
