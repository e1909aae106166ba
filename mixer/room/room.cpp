#include "mixer/room/room.hpp"

#include <algorithm>

namespace tercet::mixer {

using rtp::Medium;

Room::Room(const RoomSettings& settings, std::uint64_t seed, Counters& counters, Tell tell)
    : settings_(settings),
      counters_(counters),
      seed_(seed),
      tell_(std::move(tell)),
      audio_(routes_[Medium::audio], counters),
      text_(routes_[Medium::text], settings.text, counters,
            [this](Seat seat, std::uint32_t csrc) {
              const auto leg =
                  std::ranges::find(legs_, seat, [](const auto& entry) { return entry.second.seat; });
              tell_({Notice::Kind::source, leg->first, Medium::text, csrc});
            }),
      video_(routes_[Medium::video], counters) {}

void Room::join(LegId leg, Identity identity, Time now) {
  if (free_seats_.empty()) free_seats_.push_back(static_cast<Seat>(legs_.size()));
  legs_.emplace(leg, Leg{.seat = free_seats_.back(), .identity = std::move(identity), .quiet_since = now});
  free_seats_.pop_back();
  deadline_ = std::min(deadline_, now + settings_.media_timeout);
}

void Room::swap_device(LegId leg) { text_.swap_device(legs_.at(leg).seat); }

std::unique_ptr<rtp::Session> Room::make_session(LegId leg, Medium medium, rtp::Link& link) {
  const auto tell = [this, leg, medium](rtp::Session::News news) {
    if (news == rtp::Session::News::wrong_certificate) {
      tell_({Notice::Kind::wrong_certificate, leg, medium});
    } else if (medium != Medium::text) {  // The text mixer says which number an author has.
      tell_({Notice::Kind::source, leg, medium, legs_.at(leg).sessions[medium]->peer_ssrc().value_or(0)});
    }
  };
  return std::make_unique<rtp::Session>(rtp::Session::Setup{.medium = medium,
                                                            .seed = ++seed_,
                                                            .cname = settings_.cname,
                                                            .wall_clock = settings_.wall_clock,
                                                            .tell = tell},
                                        link, counters_.traffic[medium]);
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
  if (!session) session = make_session(leg, medium, link);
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
    watch(id, leg, now);
  }
  update_deadline();
}

void Room::watch(LegId id, Leg& leg, Time now) {
  const Time before = leg.quiet_since;
  for (const auto& session : leg.sessions) {
    if (session) leg.quiet_since = std::max(leg.quiet_since, session->last_heard());
  }
  if (leg.quiet_since > before && !std::exchange(leg.heard, true)) tell_({Notice::Kind::heard, id});
  if (now < leg.quiet_since + settings_.media_timeout) return;
  leg.quiet_since = now;
  leg.heard = false;
  tell_({Notice::Kind::silent, id});
}

void Room::update_deadline() {
  deadline_ = std::min(text_.deadline(), video_.deadline());
  for (const auto& [id, leg] : legs_) {
    deadline_ = std::min(deadline_, leg.quiet_since + settings_.media_timeout);
    for (const auto& session : leg.sessions) {
      if (session) deadline_ = std::min(deadline_, session->deadline());
    }
  }
}

}  // namespace tercet::mixer
