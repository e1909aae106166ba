// The CPU that a G.711 leg costs in three-party rooms with everyone talking, against a bare loop that only
// calls recv and send for it at each tick. The two take turns under the same load, and medians are reported.
#include <benchmark/benchmark.h>

#include "loopback.hpp"

namespace tercet::bench {
namespace {

constexpr std::uint32_t kWarmUpFrames = 25;
constexpr std::uint32_t kMeasuredFrames = 75;
constexpr int kRounds = 7;

double cpu_seconds(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

/// Plays the phones. Returns the other threads' µs of CPU per leg and second, or 0 if audio went missing.
double talk(const std::vector<rtp::UdpSocket>& phones) {
  const OnCore load(0);
  const Recording voice(codecs::AudioCodec::pcmu);
  const auto server_seconds = [] {
    return cpu_seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
  };
  std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
  double before = 0;
  std::size_t loud = 0;
  const Time start = Clock::now();
  for (std::uint32_t frame = 0; frame < kWarmUpFrames + kMeasuredFrames; ++frame) {
    if (frame == kWarmUpFrames) before = server_seconds();
    for (std::size_t i = 0; i < phones.size(); ++i) {
      // Real phones are not in step, so their packets are spread over the period.
      if (i % 30 == 0)
        std::this_thread::sleep_until(start + frame * mixer::kTick + mixer::kTick * i / phones.size());
      send_packet(phones[i], voice.packet(frame));
      for (ssize_t size = 0; (size = recv(phones[i].fd(), buffer.data(), buffer.size(), 0)) > 0;) {
        loud += frame >= kWarmUpFrames && size == 172 && buffer[14] != 0xFF ? 1 : 0;
      }
    }
  }
  const double packets = static_cast<double>(phones.size()) * kMeasuredFrames;
  return static_cast<double>(loud) < 0.97 * packets ? 0 : (server_seconds() - before) * 1e6 / (packets / 50);
}

double bare_loop(std::size_t legs) {
  std::vector<rtp::UdpSocket> phones;
  std::vector<rtp::UdpSocket> server;
  for (std::size_t i = 0; i < legs; ++i) {
    server.emplace_back(loopback_socket()).connect(phones.emplace_back(loopback_socket()).local_address());
    phones.back().connect(server.back().local_address());
    const int off = 0;  // The bare loop has no use for arrival times, and does not pay for them.
    setsockopt(server.back().fd(), SOL_SOCKET, SO_TIMESTAMPNS, &off, sizeof off);
  }
  const std::jthread loop([&](const std::stop_token& stop) {
    const OnCore core(1);
    std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
    for (Time tick = Clock::now(); !stop.stop_requested();
         std::this_thread::sleep_until(tick += mixer::kTick)) {
      for (const rtp::UdpSocket& socket : server) {
        recv(socket.fd(), buffer.data(), buffer.size(), 0);
        send(socket.fd(), buffer.data(), 172, 0);
      }
    }
  });
  return talk(phones);
}

double engine(std::size_t legs, rtp::IoMode io) {
  LoopbackEngine bridge(io);
  std::vector<rtp::UdpSocket> phones;
  phones.reserve(legs);
  for (std::size_t i = 0; i < legs; ++i)
    phones.push_back(bridge.join(i / 3, test::audio_format(codecs::AudioCodec::pcmu)));
  return talk(phones);
}

void leg_cost(benchmark::State& state, rtp::IoMode io) {
  const auto legs = static_cast<std::size_t>(state.range(0));
  state.SetLabel(LoopbackEngine(io).engine().io_mode() == rtp::IoMode::uring ? "io_uring" : "plain calls");
  std::vector<double> bare;
  std::vector<double> ours;
  std::vector<double> ratios;
  while (state.KeepRunning()) {
    bare.push_back(bare_loop(legs));
    ours.push_back(engine(legs, io));
    if (bare.back() == 0 || ours.back() == 0) {
      state.SkipWithError("audio went missing: the machine is too busy for this load");
      return;
    }
    ratios.push_back(ours.back() / bare.back());
  }
  state.counters["bare_us"] = percentile(bare, 0.5);
  state.counters["tercet_us"] = percentile(ours, 0.5);
  state.counters["ratio"] = percentile(ratios, 0.5);
}

BENCHMARK_CAPTURE(leg_cost, default, rtp::IoMode::automatic)
    ->Arg(600)
    ->Iterations(kRounds)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(leg_cost, fallback, rtp::IoMode::plain)
    ->Arg(600)
    ->Iterations(kRounds)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tercet::bench
