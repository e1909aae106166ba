// The delay that the engine adds: from a phone's send to the kernel's stamp on the other phone's packet.
#include <benchmark/benchmark.h>

#include <algorithm>

#include "loopback.hpp"

namespace tercet::bench {
namespace {

double milliseconds(Duration span) { return std::chrono::duration<double, std::milli>(span).count(); }

void report(benchmark::State& state, const std::vector<double>& delays, std::size_t expected) {
  if (delays.size() != expected) {
    state.SkipWithError("not everything arrived");
    return;
  }
  for (const auto& [name, share] : {std::pair("p50_ms", 0.5), {"p99_ms", 0.99}, {"max_ms", 1.0}})
    state.counters[name] = percentile(delays, share);
}

template <class Take>
void read_packets(const rtp::UdpSocket& phone, const Take& take) {
  struct Sink final : rtp::DatagramSink {
    explicit Sink(const Take& action) : take(action) {}
    void on_datagram(const rtp::Datagram& datagram) override {
      const auto packet = rtp::is_rtcp(datagram.bytes) ? std::nullopt : rtp::parse_packet(datagram.bytes);
      if (packet) take(*packet, datagram.arrival);
    }
    const Take& take;
  } sink(take);
  phone.drain(sink, {}, 100);
}

/// Each room's talker has another phase against the tick, and beeps once a second. The figure includes the
/// delay of the phones' own codecs.
void audio_delay(benchmark::State& state, codecs::AudioCodec codec) {
  constexpr std::uint32_t kRooms = 10;
  constexpr std::uint32_t kBeeps = 20;
  const int rate = codecs::info(codec).sample_rate;
  const Recording beeps(codec, 5);
  struct Pair {
    rtp::UdpSocket talker;
    rtp::UdpSocket listener;
    std::unique_ptr<codecs::AudioDecoder> decoder;
    std::optional<Time> beeped;
  };
  while (state.KeepRunning()) {
    LoopbackEngine bridge(rtp::IoMode::automatic);
    const OnCore load(0);
    std::vector<Pair> pairs;
    pairs.reserve(kRooms);
    for (std::uint32_t room = 0; room < kRooms; ++room) {
      pairs.push_back({bridge.join(room, test::audio_format(codec)),
                       bridge.join(room, test::audio_format(codec)), codecs::make_decoder(codec, rate)});
    }
    std::vector<double> delays;
    const Time start = Clock::now();
    for (std::uint32_t slot = 0; slot < (kBeeps + 1) * Recording::kFrames * kRooms; ++slot) {
      const std::uint32_t frame = slot / kRooms;
      Pair& pair = pairs[slot % kRooms];
      std::this_thread::sleep_until(start + slot * mixer::kTick / kRooms);
      if (frame > 0 && frame % Recording::kFrames == 0) pair.beeped = Clock::now();
      send_packet(pair.talker, beeps.packet(frame));
      read_packets(pair.listener, [&](const rtp::Packet& packet, Time arrival) {
        std::vector<std::int16_t> pcm(mixer::frame_samples(rate));
        pair.decoder->decode(packet.payload, pcm);
        const auto onset = std::ranges::find_if(pcm, [](int sample) { return std::abs(sample) > 2500; });
        if (onset == pcm.end() || !pair.beeped) return;
        delays.push_back(milliseconds(arrival - *pair.beeped + Duration(1s) * (onset - pcm.begin()) / rate));
        pair.beeped.reset();
      });
    }
    report(state, delays, kBeeps * kRooms);
  }
}

BENCHMARK_CAPTURE(audio_delay, pcmu, codecs::AudioCodec::pcmu)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(audio_delay, opus, codecs::AudioCodec::opus)->Iterations(1)->Unit(benchmark::kSecond);

void packet_delay(benchmark::State& state, const Format& format, rtp::PayloadType type,
                  const std::string& payload) {
  constexpr std::uint16_t kPackets = 500;
  while (state.KeepRunning()) {
    LoopbackEngine bridge(rtp::IoMode::automatic);
    const OnCore load(0);
    const rtp::UdpSocket sender = bridge.join(1, format);
    const rtp::UdpSocket receiver = bridge.join(1, format);
    // A stream's first packet waits for any that it has overtaken, so it is not measured.
    send_packet(sender, {.payload_type = type, .sequence = 65535, .payload = rtp::as_bytes("A")});
    std::this_thread::sleep_for(100ms);
    std::vector<double> delays;
    for (std::uint16_t number = 0; number < kPackets; ++number) {
      const Time sent = Clock::now();
      send_packet(sender, {.payload_type = type,
                           .sequence = number,
                           .timestamp = 3000U * (number + 1),
                           .payload = rtp::as_bytes(payload)});
      std::this_thread::sleep_for(20ms);
      read_packets(receiver, [&](const rtp::Packet& packet, Time arrival) {
        if (rtp::as_text(packet.payload).ends_with(payload) && delays.size() == number)
          delays.push_back(milliseconds(arrival - sent));
      });
    }
    report(state, delays, kPackets);
  }
}

BENCHMARK_CAPTURE(packet_delay, text, test::text_format(true), 98, "k")
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(packet_delay, video, rtp::VideoFormat(), 97, std::string(1200, 'A'))
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tercet::bench
