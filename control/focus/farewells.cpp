#include "control/focus/farewells.hpp"

namespace tercet::focus {

bool Farewells::take(mixer::LegRef leg, const std::shared_ptr<sip::Session>& session,
                     const std::function<void(const sip::Message&)>& on_done) {
  if (!session->confirmed() || !media_.part(leg)) return false;
  media_.record(leg, false);
  session->hold_bye();
  session->hang_up(on_done);
  Farewell& added = waiting_[leg.leg] = {leg, session, std::make_unique<sip::Timer>(timers_)};
  added.limit->start(kLongest, [this, id = leg.leg] { end(id); });
  return true;
}

void Farewells::end(mixer::LegId leg) {
  const auto node = waiting_.extract(leg);
  if (!node) return;
  node.mapped().session->release_bye();
  media_.leave(node.mapped().leg);
}

void Farewells::end_all() {
  while (!waiting_.empty()) end(waiting_.begin()->first);
}

}  // namespace tercet::focus
