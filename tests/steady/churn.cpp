// Calls come and go on two shards while all three media flow and another thread reads the counters. Its worth
// is in running it under ThreadSanitizer.
#include <gtest/gtest.h>

#include <list>

#include "mixer/engine/engine.hpp"
#include "rtp/video/payload.hpp"

namespace tercet::mixer {
namespace {

using rtp::Medium;

struct Call final : rtp::DatagramSink {
  void on_datagram(const rtp::Datagram& /*datagram*/) override {}

  LegRef leg;
  rtp::PerMedium<rtp::UdpSocket> sockets;
  rtp::PerMedium<std::uint16_t> sequences{};
};

class Churn : public testing::Test {
 protected:
  void call(std::uint64_t number) {
    Call& party = calls.emplace_back();
    party.leg = {RoomId{number / 3}, LegId{number}};
    engine.join(party.leg, {.name = "Party"});
    engine.record(party.leg, true);
    const rtp::AudioFormat audio{.incoming = {{}}};
    for (const auto& format : std::initializer_list<decltype(rtp::StreamConfig::format)>{
             audio, rtp::VideoFormat{.pli = true}, rtp::TextFormat{.multiparty = true}}) {
      const auto medium = static_cast<Medium>(format.index());
      std::error_code error;
      const Address address = (party.sockets[medium] = {Address::loopback(false), error}).local_address();
      party.sockets[medium].connect(address.with_port(engine.open(party.leg, medium, address).value()));
      engine.configure(party.leg, {.path = {address, address, true, address}, .format = format});
    }
  }

  static void send(Call& party, Medium medium, rtp::Packet packet) {
    std::array<std::uint8_t, rtp::kMaxDatagram> buffer{};
    packet.sequence = party.sequences[medium]++;
    party.sockets[medium].send({buffer.data(), rtp::write_packet(packet, buffer)},
                               party.sockets[medium].peer());
    party.sockets[medium].drain(party, {}, 100);
  }

  [[nodiscard]] std::uint64_t least(const std::function<std::uint64_t(const ShardCounters&)>& count) const {
    return std::min(count(engine.counters(0)), count(engine.counters(1)));
  }

  std::vector<std::shared_ptr<Tape>> tapes{std::make_shared<Tape>(1 << 14), std::make_shared<Tape>(1 << 14)};
  Engine engine{{.shards = 2,
                 .ports = {9000, 9599},
                 .rooms = {.video = {.max_height = 144}},
                 .queue_size = 16,
                 .tapes = tapes},
                [] {}};
  std::list<Call> calls;
};

TEST_F(Churn, EveryMediumKeepsFlowingOnBothShards) {
  const auto busy_enough = [&] {
    return least([](const ShardCounters& shard) { return shard.ticks.get(); }) > 100 &&
           least([](const ShardCounters& shard) { return shard.media.text_characters.get(); }) > 100 &&
           least([](const ShardCounters& shard) { return shard.video.encoded.get(); }) > 10;
  };
  std::atomic<bool> done = false;
  const std::jthread watcher([&](const std::stop_token& stop) {
    for (; !stop.stop_requested() && !done; std::this_thread::sleep_for(1ms)) done = busy_enough();
  });
  codecs::Picture picture;
  picture.resize({64, 64});
  const codecs::CodedFrame keyframe =
      codecs::make_video_encoder({.size = picture.size})->encode(picture, 0ms, true);
  const std::vector<std::uint8_t> sound(160, 0x90);

  std::uint64_t number = 0;
  std::uint64_t events = 0;
  std::ptrdiff_t taped_sound = 0;
  for (std::uint32_t step = 0; step < 3000 && (!done || number < 100);
       ++step, std::this_thread::sleep_for(kTick)) {
    if (step % 2 == 0) call(number++);
    if (calls.size() > 12) {
      engine.leave(calls.front().leg);
      calls.pop_front();
    }
    for (Call& party : calls) {
      send(party, Medium::audio, {.timestamp = 160 * step, .payload = sound});
      send(party, Medium::text, {.payload_type = 98, .timestamp = 20 * step, .payload = rtp::as_bytes("a")});
      rtp::packetize(codecs::VideoCodec::h264, keyframe.bytes, [&](Bytes payload, bool last) {
        send(party, Medium::video,
             {.payload_type = 97, .marker = last, .timestamp = 1800 * step, .payload = payload});
      });
    }
    engine.poll([&](const Event& /*event*/) { ++events; });
    for (const auto& tape : tapes)
      tape->read(tape->end(), [&](const TapeEntry& /*entry*/, Bytes body) {
        taped_sound += std::ranges::count(body, sound[0]);
      });
  }
  EXPECT_TRUE(done);
  EXPECT_GT(events, number);
  EXPECT_GT(taped_sound, 16000);
}

}  // namespace
}  // namespace tercet::mixer
