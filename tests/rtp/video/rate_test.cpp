#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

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
    sender.send_packet(std::vector<std::uint8_t>(700 + i, i), 0, i % 2 == 0, sim.now);
  const std::vector<test::Sent> sent = std::exchange(peer.up.rtp, {});
  for (std::size_t i = 0; i < sent.size(); i += 10) sender.on_nack(sent[i].packet().sequence, sim.now);
  ASSERT_GT(peer.up.rtp.size(), 20U);
  ASSERT_LT(peer.up.rtp.size(), 30U);
  for (std::size_t i = 1; i <= peer.up.rtp.size(); ++i)
    EXPECT_EQ(peer.up.rtp.end()[-i].bytes, sent.end()[-10 * i].bytes);

  for (const test::Sent& each : sent) sender.on_nack(each.packet().sequence, sim.now);
  EXPECT_LT(peer.up.rtp.size(), 45U) << "a flood of requests gets no flood of repairs";
}

}  // namespace
}  // namespace tercet::rtp
