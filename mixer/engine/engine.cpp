#include "mixer/engine/engine.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace tercet::mixer {
namespace {

constexpr std::size_t kLargestReserve = 300;

}  // namespace

Engine::Engine(const EngineSettings& settings, const std::function<void()>& notify)
    : ports_(settings.ports, std::random_device()(), settings.port_ledger),
      max_load_(settings.max_load),
      max_streams_(std::min(static_cast<std::size_t>(settings.ports.pairs()), settings.max_streams)),
      reserve_(std::min(max_streams_ / 10, kLargestReserve)),
      budget_(settings.shards),
      legs_per_shard_(settings.shards) {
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
  if (settings.host) ports_.watch(settings.host, max_streams_);
}

void Engine::submit(Command command) {
  ShardThread& shard = *shards_[rooms_.at(command.leg.room).shard];
  if (!shard.submit(std::move(command))) full_queues_.add();
}

float Engine::load(std::size_t shard) {
  return counters(shard).load.load(std::memory_order_relaxed) + budget_.unmeasured(shard, Clock::now());
}

/// Between shards within a tenth of a core of each other, the number of legs is the steadier guide.
std::size_t Engine::least_loaded() {
  std::vector<float> loads(shards_.size());
  for (std::size_t shard = 0; shard < loads.size(); ++shard) loads[shard] = load(shard);
  auto best = static_cast<std::size_t>(std::ranges::min_element(loads) - loads.begin());
  const float bound = std::min(loads[best] + 0.1F, max_load_);
  for (std::size_t shard = 0; shard < loads.size(); ++shard) {
    if (loads[shard] < bound &&
        std::pair(legs_per_shard_[shard], shard) < std::pair(legs_per_shard_[best], best))
      best = shard;
  }
  return best;
}

std::string_view Engine::shortage(std::optional<RoomId> room) {
  if (streams_ + reserve_ >= max_streams_) return "no media ports or file descriptors are free";
  const auto placed = room ? rooms_.find(*room) : rooms_.end();
  // A room that has begun may be filled a little further than a new one may begin.
  const float excess = placed != rooms_.end() ? load(placed->second.shard) - max_load_ * 1.1F
                                              : load(least_loaded()) - max_load_;
  return congested() || (max_load_ < 1 && excess > 0) ? "the media engine is overloaded" : "";
}

bool Engine::may_open(Need need) const {
  return need == Need::answer || streams_ + reserve_ / (need == Need::ordinary ? 2 : 4) < max_streams_;
}

void Engine::join(LegRef leg, Identity identity) {
  if (!rooms_.contains(leg.room)) rooms_[leg.room] = {least_loaded()};
  Placement& room = rooms_.at(leg.room);
  ++room.legs;
  ++legs_per_shard_[room.shard];
  leg_ports_[leg.leg] = {};
  submit({leg, Command::Join{std::move(identity)}});
}

void Engine::leave(LegRef leg) {
  submit({leg, Command::Leave{}});
  for (const std::uint16_t port : leg_ports_.at(leg.leg)) {
    if (port == 0) continue;
    ports_.release(port);
    --streams_;
  }
  budget_.remove(leg.leg);
  leg_ports_.erase(leg.leg);
  Placement& room = rooms_.at(leg.room);
  --legs_per_shard_[room.shard];
  if (--room.legs == 0) rooms_.erase(leg.room);
}

std::optional<std::uint16_t> Engine::open(LegRef leg, rtp::StreamKey stream, const Address& host) {
  std::optional<rtp::SocketPair> sockets = ports_.open(host, stream.medium);
  if (!sockets) return std::nullopt;
  ++streams_;
  const std::uint16_t port = leg_ports_.at(leg.leg)[stream] = sockets->port;
  submit({leg, Command::Open{stream, std::move(*sockets), host.with_port(port)}});
  return port;
}

void Engine::configure(LegRef leg, rtp::StreamConfig config) {
  const Placement& room = rooms_.at(leg.room);
  budget_.add(leg.leg, room.shard, config, room.legs, Clock::now());
  if (const std::uint16_t port = leg_ports_.at(leg.leg)[config.key()]; port != 0 && config.path.rtp)
    ports_.note(port, rtp::Strays::mark(config.path.rtp));
  submit({leg, Command::Configure{std::move(config)}});
}

void Engine::close(LegRef leg, rtp::StreamKey stream) {
  const std::uint16_t port = std::exchange(leg_ports_.at(leg.leg)[stream], 0);
  if (port == 0) return;
  --streams_;
  submit({leg, Command::Close{stream}});
  ports_.release(port);  // Until the shard has closed it, binding it fails and the pool moves on.
}

bool Engine::congested() const { return std::ranges::any_of(shards_, &ShardThread::congested); }

void Engine::poll(const std::function<void(const Event&)>& handle) {
  const std::function<void(const Event&)> sort = [&](const Event& event) {
    if (event.found) {
      ports_.note(event.found->port, event.found->peer);
    } else {
      handle(event);
    }
  };
  for (const auto& shard : shards_) shard->poll(sort);
}

}  // namespace tercet::mixer
