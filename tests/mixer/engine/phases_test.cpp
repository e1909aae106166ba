#include <gtest/gtest.h>

#include "mixer/engine/naps.hpp"
#include "tests/support/socket_rig.hpp"

namespace tercet::mixer {
namespace {

TEST(Phases, IoUringAndPlainCallsGiveTheSamePackets) {
  for (const bool encrypted : {false, true}) {
    test::SocketRig ring(rtp::IoMode::automatic, encrypted);
    if (ring.batch->mode() != rtp::IoMode::uring) GTEST_SKIP() << "io_uring is refused here";
    test::SocketRig plain(rtp::IoMode::plain, encrypted);
    for (test::SocketRig* rig : {&ring, &plain}) {
      // More legs than one system call carries, in one large room and in several small ones.
      for (std::size_t leg = 0; leg < 58; ++leg)
        rig->join(leg < 40 ? 0 : leg / 3,
                  test::audio_format(codecs::kAudioCodecs[leg < 40 ? 2 : leg % 4].codec));
      for (int frame = 0; frame < 100; ++frame) {
        rig->speak();
        rig->tick();
        rig->listen();
      }
    }
    for (auto one = ring.phones.begin(), other = plain.phones.begin(); one != ring.phones.end();
         ++one, ++other) {
      ASSERT_EQ(one->received.size(), 100U);
      ASSERT_EQ(one->received, other->received);
    }
    EXPECT_GT(ring.counters.audio_concealed.get(), 50U);
    EXPECT_EQ(ring.counters.traffic[rtp::Medium::audio].rejected.get(), 0U);
    EXPECT_GT(ring.counters.traffic[rtp::Medium::audio].received.get(), 5600U);
  }
}

TEST(Phases, CostlyRoomsAreSpreadOverThePeriodAndCheapOnesShareAWakeUp) {
  for (const auto& [codec, wake_ups] :
       {std::pair(codecs::AudioCodec::pcmu, 1), {codecs::AudioCodec::opus, 4}}) {
    test::Simulation sim;
    const auto batch = rtp::make_plain_batch();
    TickCounters counters;
    Phases phases(*batch, counters);
    struct : rtp::TickSink {
      void on_datagram(const rtp::Datagram& /*datagram*/) override {}
      [[nodiscard]] bool satisfied() const override { return true; }
    } sink;
    std::error_code error;
    const rtp::UdpSocket socket(Address::loopback(false), error);
    const rtp::BatchIo::Slot slot = batch->add(socket, sink);
    std::vector<std::pair<Room*, Phases::Place>> rooms(20);
    for (auto& [room, place] : rooms) {
      sim.join(*(room = &sim.add_room()), "A", test::audio_format(codec));
      phases.set(place, *room, RoomId{}, {&slot, 1}, sim.now);
    }
    while (phases.deadline() <= sim.now + kTick) phases.tick(phases.deadline());
    EXPECT_EQ(counters.ticks.get(), wake_ups);
    for (auto& [room, place] : rooms) phases.set(place, *room, RoomId{}, {}, sim.now);
    EXPECT_EQ(phases.deadline(), kNever);
  }
}

TEST(Naps, OnlyAShardThatIsWokenVeryOftenTakesThem) {
  Naps naps;
  Time now = test::kStart;
  const auto second_of_reads = [&](Duration spacing) {
    for (const Time end = now + 1s; now < end; naps.until()) naps.on_read(now += spacing);
    naps.on_read(now);
    return naps.until();
  };
  EXPECT_EQ(second_of_reads(2ms), std::nullopt);
  const std::optional<Time> until = second_of_reads(200us);
  EXPECT_EQ(until, now + Naps::kTurn);
  EXPECT_EQ(naps.until(), std::nullopt) << "a turn without packets";
  EXPECT_EQ(second_of_reads(1s), std::nullopt);
}

}  // namespace
}  // namespace tercet::mixer
