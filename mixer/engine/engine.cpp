#include "mixer/engine/engine.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace tercet::mixer {

Engine::Engine(const EngineSettings& settings, const std::function<void()>& notify)
    : ports_(settings.ports), legs_per_shard_(settings.shards) {
  std::random_device entropy;
  const auto random = [&] { return std::uint64_t{entropy()} << 32 | entropy(); };
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  ShardSettings shard{
      .rooms = settings.rooms,
      .io = settings.io,
      .segmentation_offload = settings.segmentation_offload,
      .max_sockets = std::min<std::size_t>(static_cast<std::size_t>(settings.ports.pairs()), files.rlim_cur)};
  shard.rooms.cname = "tercet-" + std::to_string(random());  // It says nothing about the host (RFC 7022).
  shard.rooms.wall_clock = wall_clock_offset();
  for (std::size_t index = 0; index < settings.shards; ++index) {
    shard.seed = random();
    if (!settings.tapes.empty()) shard.tape = settings.tapes.at(index);
    shards_.push_back(std::make_unique<ShardThread>(index, shard, settings.queue_size, notify));
  }
}

void Engine::submit(Command command) {
  ShardThread& shard = *shards_[rooms_.at(command.leg.room).shard];
  if (!shard.submit(std::move(command))) full_queues_.add();
}

void Engine::join(LegRef leg, Identity identity) {
  const auto least_loaded =
      static_cast<std::size_t>(std::ranges::min_element(legs_per_shard_) - legs_per_shard_.begin());
  Placement& room = rooms_.try_emplace(leg.room, Placement{least_loaded}).first->second;
  ++room.legs;
  ++legs_per_shard_[room.shard];
  leg_ports_[leg.leg] = {};
  submit({leg, Command::Join{std::move(identity)}});
}

void Engine::leave(LegRef leg) {
  submit({leg, Command::Leave{}});
  for (const std::uint16_t port : leg_ports_.at(leg.leg)) {
    if (port != 0) ports_.release(port);
  }
  leg_ports_.erase(leg.leg);
  Placement& room = rooms_.at(leg.room);
  --legs_per_shard_[room.shard];
  if (--room.legs == 0) rooms_.erase(leg.room);
}

std::optional<std::uint16_t> Engine::open(LegRef leg, rtp::StreamKey stream, const Address& host) {
  std::optional<rtp::SocketPair> sockets = ports_.open(host, stream.medium);
  if (!sockets) return std::nullopt;
  const std::uint16_t port = leg_ports_.at(leg.leg)[stream] = sockets->port;
  submit({leg, Command::Open{stream, std::move(*sockets), host.with_port(port)}});
  return port;
}

void Engine::configure(LegRef leg, rtp::StreamConfig config) {
  submit({leg, Command::Configure{std::move(config)}});
}

void Engine::close(LegRef leg, rtp::StreamKey stream) {
  const std::uint16_t port = std::exchange(leg_ports_.at(leg.leg)[stream], 0);
  if (port == 0) return;
  submit({leg, Command::Close{stream}});
  ports_.release(port);  // Until the shard has closed it, binding it fails and the pool moves on.
}

bool Engine::congested() const { return std::ranges::any_of(shards_, &ShardThread::congested); }

void Engine::poll(const std::function<void(const Event&)>& handle) {
  for (const auto& shard : shards_) shard->poll(handle);
}

}  // namespace tercet::mixer
