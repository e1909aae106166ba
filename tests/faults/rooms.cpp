#include "tests/faults/rooms.hpp"

namespace tercet::faults {

void Rooms::join(LegRef leg, mixer::Identity identity) {
  const auto tell = [this, room = leg.room](const mixer::Notice& notice) {
    internet_.after(0s, [this, event = mixer::Event{room, notice}] { on_event(event); });
  };
  rooms_.try_emplace(leg.room, settings, internet_.random(), counters, tell,
                     [this, room = leg.room](mixer::VideoJob job) {
                       job.room = room;
                       if (composes) compositor_.take(std::move(job), internet_.now);
                       return true;
                     });
  of(leg).join(leg.leg, std::move(identity), internet_.now);
}

void Rooms::pass_on(const mixer::VideoResult& result) {
  internet_.after(0s, [this, result] {
    if (rooms_.contains(result.room)) rooms_.at(result.room).on_video(result, internet_.now);
  });
}

void Rooms::leave(LegRef leg) {
  for (const rtp::StreamKey stream : rtp::kStreams) close(leg, stream);
  of(leg).leave(leg.leg, internet_.now);
  if (of(leg).empty()) rooms_.erase(leg.room);
}

std::optional<std::uint16_t> Rooms::open(LegRef leg, rtp::StreamKey stream, const Address& /*host*/) {
  const auto [entry, is_new] = ports_.try_emplace({leg.leg, stream.index()}, internet_);
  if (!is_new) throw std::logic_error("a stream was opened twice");
  entry->second.hold_arrivals();
  return entry->second.address.port();
}

void Rooms::configure(LegRef leg, rtp::StreamConfig config) {
  MediaPorts& ports = ports_.at({leg.leg, config.key().index()});
  ports.attach(of(leg).configure(leg.leg, ports, config, internet_.now),
               [this, leg, medium = config.medium()] { of(leg).received(medium, internet_.now); });
}

void Rooms::close(LegRef leg, rtp::StreamKey stream) {
  of(leg).close(leg.leg, stream, internet_.now);
  ports_.erase({leg.leg, stream.index()});
}

Time Rooms::deadline() const {
  Time earliest = compositor_.deadline();
  for (const auto& [id, room] : rooms_)
    earliest = std::min(
        {earliest, room.deadline(),
         room.dozing() ? kNever : round_up(std::max(internet_.now, last_tick_ + 1ns), mixer::kTick)});
  return earliest;
}

void Rooms::advance() {
  const Time now = internet_.now;
  const bool ticks = now == round_up(now, mixer::kTick) && std::exchange(last_tick_, now) != now;
  for (auto& [id, room] : rooms_) {
    if (ticks && !room.dozing()) room.tick(now);
    if (room.deadline() <= now) room.advance(now);
  }
  compositor_.render_next(now, 0);
}

}  // namespace tercet::faults
