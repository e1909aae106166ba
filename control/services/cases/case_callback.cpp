// How a case calls its caller back.
#include "control/services/cases/case.hpp"

namespace tercet::services {

void Case::summon(focus::DialOut agent) {
  agent.ring_time = place_.settings.psap.ring_time;
  summoned_.emplace(place_, conference_, std::vector{std::move(agent)});
}

void Case::call_back(Callback callback) {
  carry_on();
  record_.needs = callback.needs;
  record_.only_follows_up = false;
  pending_ = std::move(callback);
  follow_callback();
}

void Case::dial_caller() {
  const Callback callback = *std::exchange(pending_, std::nullopt);
  if (callback.correspondent) {
    caller_ = place_.focus.messaging().write_back(conference_, *callback.correspondent).id();
  } else {
    recall_.emplace(place_, conference_, callback.routes(place_, record_, conference_));
    caller_ = recall_->leg();
  }
  for (const auto& [service, configured] : callback.services) {
    const auto is_there = [name = service.name](const focus::Participant& party) {
      return party.profile().service == name;
    };
    try {
      if (std::ranges::none_of(conference_.parties(), is_there))
        assistance_.invite(service, configured, callback.services_chosen);
    } catch (const Declined& declined) {
      record_.failure = service.name + " was not called: " + declined.what();
      tell_all(Phrase::failed, service.name + " (" + declined.what() + ")", caller());
    }
  }
  if (callback.services_chosen) assistance_.take_over();
}

void Case::follow_callback() {
  if (summoned_ && (!takers(false).empty() || takers(true).empty())) {
    if (summoned_->update() == Outcall::State::failed && takers(false).empty())
      record_.failure = "the agent did not answer: " + summoned_->failure();
    if (takers(false).empty()) pending_.reset();
    summoned_.reset();
  }
  if (pending_ && !summoned_) dial_caller();
  if (!recall_) return;
  const Outcall::State state = recall_->update();
  caller_ = recall_->leg();
  if (state == Outcall::State::ringing) return;
  if (state == Outcall::State::failed) {
    record_.failure = recall_->failure();
    tell_all(Phrase::failed, record_.caller.identity().name + " (" + record_.failure + ")");
  } else if (!record_.answered) {
    record_.answered = place_.now();
  }
  recall_.reset();
}

}  // namespace tercet::services
