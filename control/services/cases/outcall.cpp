#include "control/services/cases/outcall.hpp"

#include "codecs/t140.hpp"

namespace tercet::services {

Outcall::Outcall(Workplace& place, focus::Conference& conference, std::vector<focus::DialOut> routes)
    : place_(place),
      conference_(conference),
      routes_(std::make_move_iterator(routes.begin()), std::make_move_iterator(routes.end())) {
  dial_next();
}

Outcall::Outcall(Workplace& place, const focus::Participant& party)
    : place_(place),
      conference_(party.conference()),
      leg_(party.id()),
      outcome_(
          std::make_shared<Outcome>(party.connected() ? Outcome{200, "OK"} : Outcome{480, "No Answer"})) {}

void Outcall::dial_next() {
  focus::DialOut call = std::move(routes_.front());
  routes_.pop_front();
  outcome_ = std::make_shared<Outcome>();
  call.report = [outcome = outcome_](int status, const std::string& reason) { *outcome = {status, reason}; };
  place_.note(conference_.name(), "calling", call.target.to_string());
  leg_ = focus::dial_out(place_.focus.services(), conference_, std::move(call)).id();
}

Outcall::State Outcall::update() {
  if (const focus::Participant* present = party()) {
    if (!present->connected()) return State::ringing;
    if (outcome_->status / 100 != 2) *outcome_ = {200, "OK"};
    return State::connected;
  }
  if (outcome_->status / 100 == 2) return State::left;
  if (routes_.empty()) return State::failed;
  dial_next();
  return State::ringing;
}

void Outcall::cancel() {
  routes_.clear();
  if (focus::Participant* ringing = party(); ringing != nullptr && !ringing->connected())
    conference_.remove(*ringing, focus::Departure::booted, "no longer needed");
}

std::string Outcall::failure() const {
  return std::to_string(outcome_->status) + " " + codecs::t140::printable(outcome_->reason, 100);
}

void check_dial_out(Workplace& place, const focus::Conference& conference, const focus::DialOut& call) {
  if (conference.full() || conference.two_party)
    throw Declined(Declined::Kind::conflict, "the conference is full");
  if (const auto refusal = place.focus.directory().check_load(conference.urgent(), &conference))
    throw Declined(Declined::Kind::busy, refusal->cause);
  if (const std::string obstacle = place.focus.services().home.obstacle_to(call.target); !obstacle.empty())
    throw Declined(Declined::Kind::conflict, call.target.address() + " cannot be rung: " + obstacle);
  if (call.configured) return;
  if (const auto refusal = place.focus.directory().check_target(call.target)) {
    throw refusal->status == 403
        ? Declined(Declined::Kind::forbidden, refusal->cause + "; see dial_out.allow")
        : Declined(Declined::Kind::invalid, refusal->cause);
  }
}

}  // namespace tercet::services
