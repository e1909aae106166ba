#include "tests/support/simulation.hpp"

#include <stdexcept>

namespace tercet::test {
namespace {

Address bridge_address() { return address("127.0.0.1:10000"); }
Address peer_address() { return address("127.0.0.1:20000"); }
rtp::Path path_to(const Address& to) {
  return {to, to.with_port(static_cast<std::uint16_t>(to.port() + 1)), false, to};
}

struct Deaf final : rtp::SessionHandler {
  void on_packet(const rtp::Packet& /*packet*/, Time /*arrival*/) override {}
};

void plug(Wire& wire, mixer::Room& room, rtp::Session& session, rtp::Medium medium) {
  wire.deliver = [&room, &session, medium](rtp::Channel channel, const rtp::Datagram& datagram) {
    session.receive(channel, datagram);
    room.received(medium, datagram.arrival);
  };
}

}  // namespace

Address address(std::string_view text) { return Address::from_host_and_port(text).value(); }

void Wire::send(rtp::Channel channel, Bytes bytes, const Address& to) {
  const bool control = rtp::is_rtcp(bytes);
  const Sent& sent =
      (control ? rtcp : rtp).emplace_back(Sent{simulation_.now, to, {bytes.begin(), bytes.end()}});
  const Address from = channel == rtp::Channel::rtp ? from_ : path_to(from_).rtcp;
  for (const Duration delay : !control && fate ? fate(sent.packet()) : std::vector<Duration>{0ms}) {
    simulation_.after(delay, [this, channel, from, copy = sent.bytes]() mutable {
      if (deliver) deliver(channel, {copy, from, simulation_.now});
    });
  }
}

Peer::Peer(Simulation& simulation, mixer::Room& its_room, mixer::LegId its_leg, rtp::Medium medium,
           std::uint64_t seed)
    : sim(simulation),
      room(its_room),
      leg(its_leg),
      up(simulation, peer_address()),
      down(simulation, bridge_address()),
      session({.medium = medium, .seed = seed, .cname = "peer"}, up, counters) {
  static Deaf deaf;
  session.attach(deaf);
  if (medium == rtp::Medium::text)
    text.emplace(session, [this](const rtp::ReceivedText& got) { read[got.author] += got.text; });
  down.deliver = [this](rtp::Channel channel, const rtp::Datagram& datagram) {
    session.receive(channel, datagram);
  };
}

void Peer::configure(rtp::StreamConfig bridge_side) {
  config = std::move(bridge_side);
  plug(up, room, room.configure(leg, down, config, sim.now), config.medium());
  rtp::Path path = path_to(bridge_address());
  path.rtcp_mux = config.path.rtcp_mux;
  session.configure({.path = path, .format = config.format}, sim.now);
  if (!text) return;
  rtp::TextFormat format = std::get<rtp::TextFormat>(config.format);
  format.cps = 10000;
  format.peer_is_mixer = true;
  text->configure(format, true, sim.now);
}

void Peer::inject(const rtp::Packet& packet) {
  std::array<std::uint8_t, 2048> buffer{};
  up.send(rtp::Channel::rtp, {buffer.data(), rtp::write_packet(packet, buffer)}, {});
}

void Peer::type(std::string_view keys) { text->type(keys, sim.now); }

void Peer::leave() {
  room.leave(leg, sim.now);
  up.deliver = nullptr;
  present = false;
}

std::string Peer::from(const std::string& name) const {
  std::string all;
  for (const auto& [author, words] : read) {
    if (author ? !name.empty() && text->name_of(*author) == name : name.empty()) all += words;
  }
  return all;
}

mixer::Room& Simulation::add_room() {
  return rooms_.emplace_back(
      settings, 1000 * ++last_id_, counters,
      [this](const mixer::Notice& notice) { notices.push_back(notice); },
      [this, id = mixer::RoomId{rooms_.size()}](mixer::VideoJob job) {
        job.room = id;
        compositor_.take(std::move(job), now);
        return true;
      });
}

Peer& Simulation::join(mixer::Room& room, const std::string& name,
                       const decltype(rtp::StreamConfig::format)& format, mixer::VideoWishes wishes) {
  const mixer::LegId leg{++last_id_};
  room.join(leg,
            {.name = name, .cname = name + "@example.org", .name_is_final = true, .video = std::move(wishes)},
            now);
  return add_peer(room, leg, {.path = path_to(peer_address()), .format = format});
}

Peer& Simulation::add_stream(const Peer& party, const decltype(rtp::StreamConfig::format)& format,
                             std::uint8_t lane) {
  ++last_id_;
  return add_peer(party.room, party.leg, {.path = path_to(peer_address()), .format = format, .lane = lane});
}

Peer& Simulation::add_peer(mixer::Room& room, mixer::LegId leg, const rtp::StreamConfig& config) {
  Peer& peer = peers_.emplace_back(*this, room, leg, config.medium(), last_id_);
  peer.configure(config);
  if (config.medium() == rtp::Medium::audio && !std::exchange(ticking, true)) next_tick_ = now;
  return peer;
}

std::pair<Wire&, Wire&> Simulation::chain(mixer::Room& first, mixer::Room& second) {
  Wire& there = wires_.emplace_back(*this, peer_address());
  Wire& back = wires_.emplace_back(*this, peer_address());
  rtp::StreamConfig config{.path = path_to(peer_address()), .format = text_format(true)};
  std::get<rtp::TextFormat>(config.format).peer_is_mixer = true;
  for (auto [room, out, in] : {std::tuple(&first, &there, &back), std::tuple(&second, &back, &there)}) {
    const mixer::LegId leg{++last_id_};
    room->join(leg, {.name = "Link", .cname = "link", .name_is_final = true}, now);
    plug(*in, *room, room->configure(leg, *out, config, now), rtp::Medium::text);
  }
  return {there, back};
}

void Simulation::run(Duration length) {
  const Time end = now + length;
  for (int steps_at_one_instant = 0;; ++steps_at_one_instant) {
    Time next = std::min(events_.empty() ? kNever : events_.begin()->first, ticking ? next_tick_ : kNever);
    for (const mixer::Room& room : rooms_) next = std::min(next, room.deadline());
    for (const Peer& peer : peers_) {
      if (peer.present)
        next = std::min({next, peer.session.deadline(), peer.text ? peer.text->deadline() : kNever,
                         peer.video ? peer.video->deadline() : kNever});
    }
    next = std::min(next, compositor_.deadline());
    if (next > end) break;
    if (next > now) steps_at_one_instant = 0;
    if (steps_at_one_instant > 1000) throw std::logic_error("a deadline does not move on");
    now = std::max(now, next);
    while (!events_.empty() && events_.begin()->first <= now) events_.extract(events_.begin()).mapped()();
    for (mixer::Room& room : rooms_) {
      if (ticking && next_tick_ <= now) room.tick(now);
      if (room.deadline() <= now) room.advance(now);
    }
    compositor_.render_next(now, 0);
    if (next_tick_ <= now) next_tick_ += mixer::kTick;
    for (Peer& peer : peers_) {
      if (peer.present && peer.text && peer.text->deadline() <= now) peer.text->advance(now);
      if (peer.present && peer.video) peer.video->advance(now);
      if (peer.present) peer.session.advance(now);
    }
  }
  now = end;
}

rtp::TextFormat text_format(bool multiparty, int generations, int cps) {
  const rtp::TextFormat::Types types{98,
                                     generations > 0 ? std::optional<rtp::PayloadType>(100) : std::nullopt};
  return {types, types, generations, cps, multiparty};
}

rtp::AudioFormat audio_format(codecs::AudioCodec codec, int packet_ms) {
  using Kind = rtp::AudioFormat::Incoming::Kind;
  const codecs::AudioCodecInfo& info = codecs::info(codec);
  return {.codec = codec,
          .type = info.payload_type,
          .packet_ms = packet_ms,
          .dtmf_type = 101,
          .dtmf_clock_rate = info.clock_rate,
          .incoming = {{info.payload_type, Kind::voice, codec, info.clock_rate},
                       {101, Kind::dtmf, codec, info.clock_rate},
                       {13, Kind::comfort_noise, codec, info.clock_rate}}};
}

}  // namespace tercet::test
