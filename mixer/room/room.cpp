#include "mixer/room/room.hpp"

namespace tercet::mixer {

using rtp::Medium;

Room::Room(const RoomSettings& settings, std::uint64_t seed, Counters& counters)
    : settings_(settings),
      counters_(counters),
      seed_(seed),
      audio_(routes_[Medium::audio], counters),
      text_(routes_[Medium::text], settings.text, counters),
      video_(routes_[Medium::video], counters) {}

void Room::join(LegId leg, Identity identity) {
  if (free_seats_.empty()) free_seats_.push_back(static_cast<Seat>(legs_.size()));
  legs_.emplace(leg, Leg{free_seats_.back(), std::move(identity)});
  free_seats_.pop_back();
}

void Room::leave(LegId leg, Time now) {
  for (const Medium medium : rtp::kMedia) close(leg, medium, now);
  free_seats_.push_back(legs_.at(leg).seat);
  legs_.erase(leg);
}

rtp::Session& Room::configure(LegId leg, rtp::Link& link, const rtp::StreamConfig& config, Time now) {
  Leg& party = legs_.at(leg);
  const Medium medium = config.medium();
  std::unique_ptr<rtp::Session>& session = party.sessions[medium];
  if (!session) {
    session = std::make_unique<rtp::Session>(
        rtp::Session::Setup{
            .medium = medium, .seed = ++seed_, .cname = settings_.cname, .wall_clock = settings_.wall_clock},
        link, counters_.traffic[medium]);
  }
  session->configure(config, now);
  routes_[medium].set(party.seat, {.sends = config.receive, .receives = config.send});
  if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format)) {
    audio_.configure(party.seat, *session, *audio);
  } else if (const auto* text = std::get_if<rtp::TextFormat>(&config.format)) {
    text_.configure(party.seat, *session, *text, party.identity, now);
  } else {
    video_.configure(party.seat, *session, std::get<rtp::VideoFormat>(config.format), now);
  }
  update_deadline();
  return *session;
}

void Room::close(LegId leg, Medium medium, Time now) {
  Leg& party = legs_.at(leg);
  if (!party.sessions[medium]) return;
  party.sessions[medium]->close(now);
  routes_[medium].set(party.seat, {});
  if (medium == Medium::audio) audio_.remove(party.seat);
  if (medium == Medium::text) text_.remove(party.seat, now);
  if (medium == Medium::video) video_.remove(party.seat, now);
  party.sessions[medium].reset();
  update_deadline();
}

void Room::received(Medium medium, Time now) {
  if (medium == Medium::text) {
    text_.advance(now);
    deadline_ = std::min(deadline_, text_.deadline());
  }
  deadline_ = std::min(deadline_, video_.deadline());
}

void Room::advance(Time now) {
  text_.advance(now);
  video_.advance(now);
  for (auto& [id, leg] : legs_) {
    for (const auto& session : leg.sessions) {
      if (session) session->advance(now);
    }
  }
  update_deadline();
}

void Room::update_deadline() {
  deadline_ = std::min(text_.deadline(), video_.deadline());
  for (const auto& [id, leg] : legs_) {
    for (const auto& session : leg.sessions) {
      if (session) deadline_ = std::min(deadline_, session->deadline());
    }
  }
}

}  // namespace tercet::mixer
