#include <gmock/gmock.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using test::Peer;

class Forwarding : public testing::Test {
 protected:
  Peer& join(rtp::PayloadType type = 97) {
    return sim.join(room, "P", rtp::VideoFormat{type, type}, {.forward_only = true});
  }
  /// A one-packet frame that carries its sender's letter: a capital for a keyframe.
  void frame(Peer& peer, char letter) {
    const std::array<std::uint8_t, 3> payload{static_cast<std::uint8_t>(letter < 'a' ? 0x65 : 0x41), 0x88,
                                              static_cast<std::uint8_t>(letter)};
    const auto clock =
        peer.session.first_timestamp() + static_cast<std::uint32_t>(to_ticks(sim.now - test::kStart, 90000));
    peer.session.send({.payload_type = std::get<rtp::VideoFormat>(peer.config.format).receive_type,
                       .marker = true,
                       .timestamp = clock,
                       .payload = payload},
                      clock, sim.now);
    sim.run(50ms);
  }
  static std::string seen(const Peer& peer) {
    std::string letters;
    for (const test::Sent& sent : peer.down.rtp) letters += static_cast<char>(sent.bytes.back());
    return letters;
  }
  /// P for each PLI that the peer got, F for each FIR.
  static std::string requests(const Peer& peer) {
    struct : rtp::RtcpHandler {
      void on_keyframe_request(std::optional<std::uint8_t> fir) override { kinds += fir ? 'F' : 'P'; }
      std::string kinds;
    } reader;
    for (const test::Sent& sent : peer.down.rtcp) rtp::read_rtcp(sent.bytes, reader);
    return reader.kinds;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  Peer& a = join();
  Peer& b = join(120);
};

TEST_F(Forwarding, TwoPartiesSeeEachOtherUnderTheirOwnPayloadTypes) {
  frame(a, 'A');
  frame(b, 'B');
  frame(a, 'a');
  EXPECT_EQ(seen(a), "B");
  EXPECT_EQ(seen(b), "Aa");
  EXPECT_EQ(b.down.rtp[0].packet().payload_type, 120);
  EXPECT_EQ(b.down.rtp[1].at, a.up.rtp[1].at);
  EXPECT_EQ(sim.video_counters.decoded.get(), 0U);
}

TEST_F(Forwarding, LossStaysVisibleToTheReceiver) {
  frame(a, 'A');
  a.up.fate = [](const rtp::Packet& packet) {
    return std::vector<Duration>(packet.payload.back() == 'x' ? 0 : 1);
  };
  frame(a, 'x');
  frame(a, 'a');
  sim.run(500ms);
  EXPECT_EQ(rtp::ahead(b.down.rtp.at(1).packet().sequence, b.down.rtp[0].packet().sequence), 2);
}

TEST_F(Forwarding, WhenTheSourceLeavesTheNextTakesOverAtAKeyframeOnOneTimeline) {
  const Peer& c = join();
  frame(a, 'A');
  frame(b, 'B');
  sim.run(1s);
  a.leave();
  EXPECT_EQ(requests(b), "P");
  for (const char letter : {'b', 'B', 'b'}) frame(b, letter);
  ASSERT_EQ(seen(c), "ABb");
  const rtp::Packet before = c.down.rtp[0].packet();
  const rtp::Packet after = c.down.rtp[1].packet();
  EXPECT_EQ(after.ssrc, before.ssrc);
  EXPECT_EQ(rtp::ahead(after.sequence, before.sequence), 1);
  EXPECT_EQ(after.timestamp - before.timestamp, 1110U * 90);
}

TEST_F(Forwarding, ASourceThatStopsIsReplaced) {
  const Peer& c = join();
  frame(a, 'A');
  for (int i = 0; i < 60; ++i) frame(b, 'b');
  frame(b, 'B');
  EXPECT_EQ(seen(c), "AB");
}

TEST_F(Forwarding, AReceiverWithoutAKeyframeIsAskedForAgainUntilOneComes) {
  for (int i = 0; i < 30; ++i) frame(a, 'a');
  EXPECT_GE(requests(a).size(), 3U);
  frame(a, 'A');
  const std::string before = requests(a);
  for (int i = 0; i < 30; ++i) frame(a, 'a');
  EXPECT_EQ(requests(a), before);
}

TEST_F(Forwarding, ABurstOfSecondCopiesIsNotANewStream) {
  frame(a, 'A');
  for (int i = 0; i < 38; ++i) frame(a, 'a');
  for (const test::Sent& sent : std::vector(a.up.rtp)) a.inject(sent.packet());
  sim.run(1s);
  EXPECT_EQ(seen(b).size(), 39U);
}

TEST_F(Forwarding, AHugeParameterSetInTheSdpIsNotSentOn) {
  std::get<rtp::VideoFormat>(a.config.format).parameter_sets = {std::vector<std::uint8_t>(60'000, 0x68),
                                                                {0x68, 0x80, 'p'}};
  a.configure(a.config);
  frame(a, 'A');
  EXPECT_EQ(seen(b), "pA");
}

TEST_F(Forwarding, KeyframeRequestsArePassedOnInKindButNotInFloods) {
  frame(a, 'A');
  sim.run(500ms);
  b.session.request_keyframe(true, sim.now);
  sim.run(500ms);
  for (int i = 0; i < 20; ++i) b.session.request_keyframe(false, sim.now);
  sim.run(100ms);
  EXPECT_EQ(requests(a), "FP");
  sim.run(300ms);
  EXPECT_EQ(requests(a), "FPP");
}

}  // namespace
}  // namespace tercet::mixer
