// How much more two shards do than one. Their sockets are simulated, so the load needs no core of its own.
#include <benchmark/benchmark.h>

#include <future>

#include "loopback.hpp"

namespace tercet::bench {
namespace {

constexpr std::uint64_t kLegs = 600;

/// Each socket has a packet of speech at each tick, and what is sent goes nowhere.
class SimulatedSockets final : public rtp::BatchIo, public rtp::Link {
 public:
  void collect(std::span<const Slot> due, const rtp::ClockReading& /*clocks*/) override {
    const rtp::Packet packet = voice_.packet(static_cast<std::uint32_t>((now - test::kStart) / mixer::kTick));
    for (const Slot slot : due) {
      std::array<std::uint8_t, rtp::kMaxDatagram> buffer;
      sessions[slot]->receive(rtp::Channel::rtp,
                              {{buffer.data(), rtp::write_packet(packet, buffer)}, peer, now - 5ms});
    }
  }
  void send(Slot /*slot*/, Bytes /*bytes*/, const Address& /*to*/) override {}
  void send(rtp::Channel /*channel*/, Bytes bytes, const Address& /*to*/) override {
    benchmark::DoNotOptimize(bytes.data());
  }
  void flush() override {}
  [[nodiscard]] rtp::IoMode mode() const override { return rtp::IoMode::plain; }

  Time now = test::kStart;
  Address peer = test::address("127.0.0.1:4000");
  std::vector<rtp::Session*> sessions;

 private:
  Recording voice_{codecs::AudioCodec::pcmu};
};

/// How many G.711 legs one shard could carry in real time, going by how far it gets between two instants.
double legs_carried(int core, Time from, Time until) {
  const OnCore pinned(core);
  SimulatedSockets sockets;
  const mixer::RoomSettings settings;
  mixer::ShardCounters counters;
  mixer::Phases phases(sockets, counters);
  std::list<mixer::Room> rooms;
  for (std::uint64_t number = 0; number < kLegs / 3; ++number) {
    mixer::Room& room = rooms.emplace_back(
        settings, 3 * number, counters.media, [](const mixer::Notice& /*notice*/) {}, nullptr);
    std::array<rtp::BatchIo::Slot, 3> slots{};
    for (rtp::BatchIo::Slot& slot : slots) {
      const mixer::LegId leg{slot = static_cast<rtp::BatchIo::Slot>(sockets.sessions.size())};
      room.join(leg, {}, sockets.now);
      sockets.sessions.push_back(&room.configure(
          leg, sockets,
          {.path = {.rtp = sockets.peer}, .format = test::audio_format(codecs::AudioCodec::pcmu)},
          sockets.now));
    }
    mixer::Phases::Place place;
    phases.set(place, room, mixer::RoomId{number}, slots, sockets.now);
  }
  std::this_thread::sleep_until(from);
  const Time start = Clock::now();
  while (Clock::now() < until) phases.tick(sockets.now = phases.deadline());
  return static_cast<double>(counters.media.traffic[rtp::Medium::audio].sent.get()) / 50 /
         static_cast<double>((until - start) / 1.0s);
}

double legs_carried_by(int shards, int first_core) {
  const Time from = Clock::now() + 50ms;
  std::vector<std::future<double>> threads;
  threads.reserve(static_cast<std::size_t>(shards));
  for (int shard = 0; shard < shards; ++shard)
    threads.push_back(std::async(std::launch::async, legs_carried, first_core + shard, from, from + 400ms));
  double legs = 0;
  for (std::future<double>& thread : threads) legs += thread.get();
  return legs;
}

void shard_scaling(benchmark::State& state) {
  std::vector<double> one;
  std::vector<double> two;
  std::vector<double> ratios;
  while (state.KeepRunning()) {
    one.push_back((legs_carried_by(1, 0) + legs_carried_by(1, 1)) / 2);
    two.push_back(legs_carried_by(2, 0));
    ratios.push_back(two.back() / one.back());
  }
  state.counters["one"] = percentile(one, 0.5);
  state.counters["two"] = percentile(two, 0.5);
  state.counters["ratio"] = percentile(ratios, 0.5);
}

BENCHMARK(shard_scaling)->Iterations(11)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tercet::bench
