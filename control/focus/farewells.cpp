#include "control/focus/farewells.hpp"

namespace tercet::focus {

bool Farewells::take(mixer::LegRef leg, const std::shared_ptr<sip::Session>& session,
                     const std::function<void(const sip::Message&)>& on_done) {
  if (!session->confirmed() || !media_.part(leg, longest_)) return false;
  media_.record(leg, false);
  session->hold_bye();
  session->hang_up(on_done);
  Farewell& added = waiting_[leg.leg] = {leg, session, std::make_unique<sip::Timer>(timers_)};
  // In case the engine's word never comes.
  added.limit->start(longest_ + 5s, [this, id = leg.leg] { end(id); });
  return true;
}

void Farewells::end(mixer::LegId leg) {
  const auto node = waiting_.extract(leg);
  if (!node) return;
  node.mapped().session->release_bye();
  media_.leave(node.mapped().leg);
}

void Farewells::hurry() {
  longest_ = 100ms;
  for (const auto& [id, farewell] : waiting_) media_.part(farewell.leg, longest_);
}

void Farewells::end_all() {
  while (!waiting_.empty()) end(waiting_.begin()->first);
}

}  // namespace tercet::focus
