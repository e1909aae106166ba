#include "mixer/engine/engine.hpp"

#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

struct Inbox : rtp::DatagramSink {
  void on_datagram(const rtp::Datagram& datagram) override {
    ssrcs.insert(rtp::parse_packet(datagram.bytes).value().ssrc);
  }
  std::set<std::uint32_t> ssrcs;
};

TEST(Engine, AFullQueuePushesBackAndLosesNoCommand) {
  constexpr std::uint64_t kLegs = 60;
  std::error_code error;
  const rtp::UdpSocket phone(Address::loopback(false), error);
  Engine engine({.shards = 2, .ports = {9600, 9999}, .queue_size = 1}, [] {});
  for (std::uint64_t i = 1; i <= kLegs; ++i) {
    const LegRef leg{RoomId{i}, LegId{i}};
    // A long run of cheap commands outpaces the shard.
    for (std::uint64_t passer = 1000; passer < 1050; ++passer) {
      engine.join({leg.room, LegId{passer}}, {});
      engine.leave({leg.room, LegId{passer}});
    }
    engine.join(leg, {});
    ASSERT_TRUE(engine.open(leg, rtp::Medium::text, Address::loopback(false)));
    engine.configure(leg, {.path = {.rtp = phone.local_address()}, .format = test::text_format(true)});
  }
  EXPECT_GT(engine.full_queue_count(), 0U);

  // Each leg's opening BOM proves that its commands all ran, in order.
  Inbox inbox;
  for (const Time limit = Clock::now() + 60s; inbox.ssrcs.size() < kLegs && Clock::now() < limit;
       std::this_thread::yield()) {
    engine.poll([](const Event& /*event*/) {});
    phone.drain(inbox, {}, 1000);
  }
  EXPECT_EQ(inbox.ssrcs.size(), kLegs);
  EXPECT_FALSE(engine.congested());
  for (std::size_t shard = 0; shard < 2; ++shard)
    EXPECT_GE(engine.counters(shard).media.traffic[rtp::Medium::text].sent.get(), kLegs / 2 - 1);
}

}  // namespace
}  // namespace tercet::mixer
