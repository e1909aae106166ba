// A room without sockets: one audio tick with its packets in and out, and one keystroke through the text
// merge.
#include <benchmark/benchmark.h>

#include "loopback.hpp"

namespace tercet::bench {
namespace {

struct Discard final : rtp::Link {
  void send(rtp::Channel /*channel*/, Bytes bytes, const Address& /*to*/) override {
    benchmark::DoNotOptimize(bytes.data());
  }
};

struct Fixture {
  Fixture(std::int64_t parties, const Format& format) {
    for (std::uint64_t id = 1; std::cmp_less_equal(id, parties); ++id) {
      room.join(mixer::LegId{id}, {.name = "Party"}, now);
      sessions.push_back(&room.configure(mixer::LegId{id}, link,
                                         {.path = {.rtp = peer, .rtcp = peer}, .format = format}, now));
    }
  }

  void deliver(std::size_t party, rtp::Packet packet) {
    std::array<std::uint8_t, rtp::kMaxDatagram> buffer;
    packet.ssrc = static_cast<std::uint32_t>(party);
    sessions[party]->receive(rtp::Channel::rtp,
                             {{buffer.data(), rtp::write_packet(packet, buffer)}, peer, now});
  }

  Address peer = test::address("127.0.0.1:4000");
  Time now = test::kStart;
  Discard link;
  mixer::RoomSettings settings;
  mixer::Counters counters;
  mixer::Room room{settings, 1, counters, [](const mixer::Notice& /*notice*/) {}, nullptr};
  std::vector<rtp::Session*> sessions;
};

void room_tick(benchmark::State& state, codecs::AudioCodec codec) {
  Fixture fixture(state.range(0), test::audio_format(codec));
  const Recording voice(codec);
  for (std::uint32_t frame = 0; state.KeepRunning(); ++frame) {
    for (std::size_t party = 0; party < fixture.sessions.size(); ++party)
      fixture.deliver(party, voice.packet(frame));
    fixture.room.tick(fixture.now + 10ms);
    fixture.now += mixer::kTick;
  }
  if (fixture.counters.audio_concealed.get() != 0) state.SkipWithError("audio was concealed");
}

BENCHMARK_CAPTURE(room_tick, pcmu, codecs::AudioCodec::pcmu)->Arg(3)->Arg(100)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(room_tick, g722, codecs::AudioCodec::g722)->Arg(3)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(room_tick, opus, codecs::AudioCodec::opus)->Arg(3)->Unit(benchmark::kMicrosecond);

void text_merge(benchmark::State& state, bool multiparty) {
  Fixture fixture(state.range(0), test::text_format(multiparty));
  constexpr std::string_view kPhrase = "Help me, ";
  for (std::uint32_t key = 0; state.KeepRunning(); ++key) {
    const std::uint32_t own = key / 2;  // Two type at once.
    fixture.deliver(key % 2, {.payload_type = 98,
                              .sequence = static_cast<std::uint16_t>(own),
                              .timestamp = 200 * own,
                              .payload = rtp::as_bytes(kPhrase.substr(own % kPhrase.size(), 1))});
    fixture.room.received(rtp::Medium::text, fixture.now);
    fixture.now += 100ms;
  }
  if (fixture.counters.text_marks_received.get() + fixture.counters.text_marks_dropped.get() != 0)
    state.SkipWithError("text was lost");
}

BENCHMARK_CAPTURE(text_merge, multiparty, true)->Arg(3)->Arg(20)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(text_merge, labelled, false)->Arg(3)->Arg(20)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace tercet::bench
