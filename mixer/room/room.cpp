#include "mixer/room/room.hpp"

#include <algorithm>

namespace tercet::mixer {

using rtp::Medium;

Room::Room(const RoomSettings& settings, std::uint64_t seed, Counters& counters, Tell tell, Submit submit)
    : settings_(settings),
      counters_(counters),
      seed_(seed),
      tell_(std::move(tell)),
      submit_(std::move(submit)),
      audio_(routes_[Medium::audio], settings.audio, counters,
             [this](Seat seat, char key) {
               tell_({.kind = Notice::Kind::key, .leg = leg_in(seat), .content = {key}});
             }),
      text_(
          routes_[Medium::text], settings.text, counters,
          [this](Seat seat, Notice notice) {
            notice.leg = leg_in(seat);
            notice.medium = Medium::text;
            tell_(notice);
          },
          [this](Seat typist, Seat reader) {
            tell_({.kind = Notice::Kind::text_dropped, .leg = leg_in(typist), .shown = leg_in(reader)});
          }),
      video_(routes_[Medium::video], settings.video, counters, *this) {}

void Room::join(LegId leg, Identity identity, Time now) {
  if (free_seats_.empty()) free_seats_.push_back(static_cast<Seat>(legs_.size()));
  legs_.emplace(leg, Leg{.seat = free_seats_.back(), .identity = std::move(identity), .quiet_since = now});
  for (Routes& routes : routes_) routes.edit(free_seats_.back()) = {};
  free_seats_.pop_back();
  update_standings();
  deadline_ = std::min(deadline_, now + settings_.media_timeout);
}

LegId Room::leg_in(Seat seat) const {
  return std::ranges::find(legs_, seat, [](const auto& entry) { return entry.second.seat; })->first;
}

void Room::swap_device(LegId leg, Time now) {
  Leg& party = legs_.at(leg);
  for (const auto& session : party.sessions) {
    if (session) session->expect_new_device();
  }
  text_.swap_device(party.seat, now);
}

void Room::on_exchange(LegId leg, Exchange step, Time now) {
  Leg& party = legs_.at(leg);
  const bool begins = step == Exchange::answered || step == Exchange::offered;
  if (std::exchange(party.renegotiating, begins) || begins) {
    for (const auto& session : party.sessions) {
      if (session) session->expect_restart(now);
    }
  }
  text_.on_exchange(party.seat, step, now);
  update_deadline();
}

void Room::press(LegId leg, char key, Duration length, Time now) {
  audio_.press(legs_.at(leg).seat, key, length, now);
  update_deadline();
}

void Room::part(LegId leg, Duration longest, Time now) {
  text_.part(legs_.at(leg).seat, longest, now);
  update_deadline();
}

/// A phone that holds the call may play music. That is for somebody who has nobody else to listen to.
void Room::update_standings() {
  const auto listens = [&](const auto& entry) {
    const Routes::Row& row = routes_[Medium::audio][entry.second.seat];
    return row.receives && !row.hidden && !row.reach.held;
  };
  const bool emergency =
      std::ranges::any_of(legs_, [](const auto& entry) { return entry.second.identity.emergency_caller; });
  const bool unwanted =
      emergency || (!settings_.audio.hold_music && std::ranges::count_if(legs_, listens) > 1);
  for (const auto& [id, leg] : legs_) {
    Routes::Row& audio = routes_[Medium::audio].edit(leg.seat);
    // What an emergency caller sends may be the scene.
    const bool holds = leg.has_listened && !audio.receives && !leg.identity.emergency_caller;
    audio.sends = leg.sends_audio && !(holds && unwanted);
    routes_[Medium::text].edit(leg.seat).first = id == legs_.begin()->first;
  }
}

void Room::identify(LegId leg, Identity identity, Time now) {
  video_.rename(leg, legs_.at(leg).identity = std::move(identity), now);
  text_.identify(legs_.at(leg).seat, legs_.at(leg).identity, now);
  update_deadline();
}

void Room::write_routes(const Leg& leg) {
  for (const Medium medium : rtp::kMedia) {
    const Reach<LegId>& reach = leg.routing.reach[medium];
    const auto listener = reach.only_to ? legs_.find(*reach.only_to) : legs_.end();
    // A whisper to somebody who has left must reach neither the others nor the next in that seat.
    const bool orphaned = reach.only_to && listener == legs_.end();
    Routes::Row& row = routes_[medium].edit(leg.seat);
    row.reach = {reach.muted || orphaned, reach.deaf, reach.held,
                 listener != legs_.end() ? std::optional(listener->second.seat) : std::nullopt};
    row.hidden = leg.routing.hidden;
    row.waiting = leg.routing.waiting;
    row.catches_up = leg.routing.catches_up;
  }
}

void Room::route(LegId leg, Routing routing, Time now) {
  Leg& party = legs_.at(leg);
  party.routing = std::move(routing);
  write_routes(party);
  update_standings();
  update_gateways(leg, party, now);
  audio_.direct(party.seat, party.routing, now);
  text_.reroute(now);
  video_.direct(leg, party.routing, now);
  update_deadline();
}

void Room::remark(LegId leg, const Remark& remark, Time now) {
  text_.remark(legs_.at(leg).seat, remark, now);
  update_deadline();
}

void Room::watch(LegId leg, Time now) {
  video_.watch(leg, now);
  update_deadline();
}

std::unique_ptr<rtp::Session> Room::make_session(LegId leg, rtp::StreamKey stream, rtp::Link& link) {
  const Medium medium = stream.medium;
  const auto tell = [this, leg, medium, lane = stream.lane](rtp::Session::News news) {
    if (news == rtp::Session::News::wrong_certificate) {
      tell_({Notice::Kind::wrong_certificate, leg, medium});
    } else if (news == rtp::Session::News::quality) {
      if (lane == 0)
        tell_({.kind = Notice::Kind::quality,
               .leg = leg,
               .medium = medium,
               .quality = legs_.at(leg).sessions[medium]->quality()});
    } else if (news == rtp::Session::News::trouble) {
      if (const auto& session = legs_.at(leg).sessions[medium]; session && lane == 0)
        tell_({.kind = Notice::Kind::trouble, .leg = leg, .medium = medium, .trouble = session->trouble()});
    } else if (medium != Medium::text && lane == 0) {  // The text mixer says which number an author has.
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
  for (const rtp::StreamKey stream : rtp::kStreams) close(leg, stream, now);
  drop_tty(leg, legs_.at(leg), now);
  drop_messages(legs_.at(leg), now);
  text_.forget(legs_.at(leg).seat);
  free_seats_.push_back(legs_.at(leg).seat);
  legs_.erase(leg);
  update_standings();
  for (auto& [id, other] : legs_) {
    if (std::ranges::count(other.routing.reach, leg, &Reach<LegId>::only_to) > 0)
      route(id, other.routing, now);
  }
}

rtp::Session& Room::configure(LegId leg, rtp::Link& link, const rtp::StreamConfig& config, Time now) {
  Leg& party = legs_.at(leg);
  now_ = now;
  const Medium medium = config.medium();
  std::unique_ptr<rtp::Session>& session = party.sessions[config.key()];
  if (!session) session = make_session(leg, config.key(), link);
  session->configure(config, now);
  // Each video lane knows for itself whether it may be sent on.
  std::unique_ptr<rtp::Mirror>& mirror = party.mirrors[medium];
  if (config.lane == 0) {
    routes_[medium].edit(party.seat).sends = config.receive;
    routes_[medium].edit(party.seat).receives = config.send;
    if (!config.loopback) mirror.reset();
  }
  if (medium == Medium::audio) {
    party.sends_audio = config.receive;
    party.has_listened = party.has_listened || config.send;
    update_standings();
  }
  if (config.lane == 0 && config.loopback) {
    unmix(leg, party, medium, now);
    if (!mirror) {
      mirror = std::make_unique<rtp::Mirror>(
          *session, [this, leg, medium] { tell_({Notice::Kind::looped_back, leg, medium}); });
    }
    mirror->configure(*config.loopback, config.send && config.receive);
  } else if (const auto* audio = std::get_if<rtp::AudioFormat>(&config.format)) {
    audio_.configure(party.seat, *session, *audio, party.identity, now);
    audio_.direct(party.seat, party.routing, now);
  } else if (medium == Medium::text) {
    text_.configure(party.seat, *session, config, party.identity, now);
  } else {
    video_.configure(leg, party.seat, party.identity, *session, config, now);
    if (party.routing != Routing()) video_.direct(leg, party.routing, now);
  }
  if (medium != Medium::video) update_gateways(leg, party, now);
  update_deadline();
  return *session;
}

void Room::unmix(LegId id, const Leg& leg, rtp::StreamKey stream, Time now) {
  if (stream.medium == Medium::audio) audio_.remove(leg.seat);
  if (stream.medium == Medium::text) text_.remove(leg.seat, now);
  if (stream.medium == Medium::video) video_.remove(id, stream.lane, now);
}

void Room::close(LegId leg, rtp::StreamKey stream, Time now) {
  Leg& party = legs_.at(leg);
  if (!party.sessions[stream]) return;
  party.sessions[stream]->close(now);
  if (stream.lane == 0) {
    Routes::Row& row = routes_[stream.medium].edit(party.seat);
    row.sends = row.receives = false;
    party.mirrors[stream.medium].reset();
  }
  if (stream.medium == Medium::audio) {
    party.sends_audio = false;
    update_standings();
  }
  unmix(leg, party, stream, now);
  party.sessions[stream].reset();
  if (stream.medium == Medium::text) update_gateways(leg, party, now);
  update_deadline();
}

void Room::refresh_video(LegId leg, Time now) {
  video_.refresh(leg, now);
  received(Medium::video, now);
}

void Room::on_video(const VideoResult& result, Time now) {
  video_.on_result(result, now);
  received(Medium::video, now);
}

std::optional<VideoSurroundings::Voice> Room::voice_of(Seat seat) {
  AudioPort* port = audio_.port_of(seat);
  if (port == nullptr || !routes_[Medium::audio][seat].sends) return std::nullopt;
  Voice voice{port->input().last_spoke()};
  if (const auto playout = port->input().buffer().natural_playout()) {
    if (const std::optional<Duration> captured = port->session().capture_time(playout->first))
      voice.lag = playout->second.time_since_epoch() - *captured;
  }
  return voice;
}

void Room::delay_voice(Seat seat, Duration delay) {
  if (AudioPort* port = audio_.port_of(seat)) port->input().buffer().set_extra_delay(delay);
}

void Room::received(Medium medium, Time now) {
  if (medium == Medium::audio) audio_.rouse();
  if (medium == Medium::text) {
    text_.advance(now);
    deadline_ = std::min(deadline_, text_.deadline());
  }
  deadline_ = std::min(deadline_, video_.deadline());
}

void Room::advance(Time now) {
  audio_.advance(now);
  text_.advance(now);
  video_.advance(now);
  for (auto& [id, leg] : legs_) {
    for (const auto& session : leg.sessions) {
      if (session) session->advance(now);
    }
    check_silence(id, leg, now);
  }
  update_deadline();
}

void Room::check_silence(LegId id, Leg& leg, Time now) {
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
  deadline_ = std::min({audio_.deadline(), text_.deadline(), video_.deadline()});
  for (const auto& [id, leg] : legs_) {
    deadline_ = std::min(deadline_, leg.quiet_since + settings_.media_timeout);
    for (const auto& session : leg.sessions) {
      if (session) deadline_ = std::min(deadline_, session->deadline());
    }
  }
}

}  // namespace tercet::mixer
