#include <gtest/gtest.h>

#include "rtp/video/bandwidth.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

TEST(Bandwidth, FallsWithHeavyLossHoldsWithLightLossAndRecovers) {
  Bandwidth bandwidth;
  ReportBlock block;
  std::uint64_t bytes = 0;
  Time now = test::kStart;
  const auto second_with = [&](int lost_of_100) {
    block.highest_sequence += 100;
    block.total_lost += lost_of_100;
    bandwidth.on_report(block, bytes += 125'000, now += 1s);
    return bandwidth.available();
  };
  second_with(0);
  EXPECT_EQ(second_with(3), Bandwidth::kUnlimited);
  EXPECT_EQ(second_with(20), 900'000);
  EXPECT_EQ(second_with(5), 900'000);
  EXPECT_GT(second_with(0), 900'000);
  for (int i = 0; i < 60; ++i) second_with(0);
  EXPECT_EQ(bandwidth.available(), Bandwidth::kUnlimited);
}

TEST(Pacing, ALargeFrameIsSpreadOutButGoneBeforeTheNext) {
  test::Simulation sim;
  test::Peer& peer = sim.join(sim.add_room(), "A", VideoFormat());
  VideoSender sender(peer.session);
  std::vector<std::uint8_t> frame(30'000, 0x65);
  std::ranges::copy(codecs::h264::kStartCode, frame.begin());
  sender.send_frame(frame, 0, 1'000'000, sim.now);
  EXPECT_LE(peer.up.rtp.size(), 6U);
  while (sender.deadline() != kNever) sender.advance(sim.now = sender.deadline());
  EXPECT_EQ(peer.up.rtp.size(), 26U);
  EXPECT_GT(peer.up.rtp.back().at - test::kStart, 15ms);
  EXPECT_LT(peer.up.rtp.back().at - test::kStart, 33ms);
}

TEST(Retransmission, GivesTheSameBytesWhileTheyAreKeptAndNothingAfter) {
  test::Simulation sim;
  test::Peer& peer = sim.join(sim.add_room(), "A", VideoFormat());
  VideoSender sender(peer.session);
  sender.configure({.nack = true});
  for (std::size_t i = 0; i < 500; ++i)
    sender.send_packet(std::vector<std::uint8_t>(700 + i, i), 0, i % 2 == 0);
  const std::vector<test::Sent> sent = std::exchange(peer.up.rtp, {});
  for (const test::Sent& each : sent) sender.on_nack(each.packet().sequence, sim.now);
  ASSERT_GT(peer.up.rtp.size(), 200U);
  ASSERT_LT(peer.up.rtp.size(), 300U);
  for (std::size_t i = 1; i <= peer.up.rtp.size(); ++i)
    EXPECT_EQ(peer.up.rtp.end()[-i].bytes, sent.end()[-i].bytes);
}

}  // namespace
}  // namespace tercet::rtp
