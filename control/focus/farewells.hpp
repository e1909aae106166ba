// Calls that we have ended, and whose BYE waits until the phone has had the last of its text.
#pragma once

#include <map>

#include "control/sip/session.hpp"
#include "mixer/engine/media_plane.hpp"

namespace tercet::focus {

class Farewells {
 public:
  Farewells(mixer::MediaPlane& media, sip::Timers& timers) : media_(media), timers_(timers) {}
  Farewells(const Farewells&) = delete;
  Farewells& operator=(const Farewells&) = delete;
  ~Farewells() { end_all(); }

  /// If true, it will hang up and take the leg out of its room. `on_done` then gets the response to BYE.
  bool take(mixer::LegRef leg, const std::shared_ptr<sip::Session>& session,
            const std::function<void(const sip::Message&)>& on_done);
  /// Does nothing for a leg that is not here.
  void end(mixer::LegId leg);
  /// The bridge is stopping, so only what can be sent at once still goes.
  void hurry();
  void end_all();
  [[nodiscard]] bool empty() const { return waiting_.empty(); }

 private:
  struct Farewell {
    mixer::LegRef leg;
    std::shared_ptr<sip::Session> session;
    std::unique_ptr<sip::Timer> limit;
  };

  mixer::MediaPlane& media_;
  sip::Timers& timers_;
  Duration longest_ = 15s;  ///< For the text. A mark then stands for the rest.
  std::map<mixer::LegId, Farewell> waiting_;
};

}  // namespace tercet::focus
