#include "rtp/latch.hpp"

#include <gtest/gtest.h>

#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

using test::address;

class LatchTest : public testing::Test {
 protected:
  LatchTest() { signal(inside); }

  void signal(const Address& to) { latch.configure({to, to.with_port(9), false, nat.with_port(5060)}, now); }
  /// Returns whether the last packet was taken.
  bool send(const Address& from, std::uint32_t ssrc, int first, int count = 1) {
    bool taken = false;
    for (int i = 0; i < count; ++i)
      taken = latch.admit({.sequence = static_cast<std::uint16_t>(first + i), .ssrc = ssrc}, proof, from,
                          now += 20ms);
    return taken;
  }

  const Address inside = address("10.0.0.5:4000");
  const Address nat = address("198.51.100.1:61000");
  const Address stranger = address("203.0.113.9:4000");
  Time now = test::kStart;
  Latch::Proof proof = Latch::Proof::known_type;
  Latch latch{false};
};

TEST_F(LatchTest, ARunOfPacketsMovesMediaToTheNatAddress) {
  send(nat, 1, 10, 2);
  EXPECT_EQ(latch.destination(), inside);
  EXPECT_TRUE(send(nat, 1, 12));
  EXPECT_EQ(latch.destination(), nat);
  EXPECT_EQ(latch.second_destination(), nullptr);
}

TEST_F(LatchTest, StraysNeverTakeOverNorGetHeard) {
  EXPECT_FALSE(send(stranger, 9, 0));
  send(nat, 1, 10, 5);
  now += 1min;
  EXPECT_FALSE(send(stranger, 9, 1, 100));
  EXPECT_FALSE(send(stranger, 1, 10, 5)) << "a replay of the peer's own packets";
  EXPECT_EQ(latch.destination(), nat);
}

TEST_F(LatchTest, TheSignalledAddressAlwaysWins) {
  send(stranger, 9, 0, 50);
  EXPECT_TRUE(send(inside, 1, 0));
  EXPECT_EQ(latch.destination(), inside);
}

TEST_F(LatchTest, ARebindingIsFollowedAndLatePacketsDoNotUndoIt) {
  send(inside, 1, 10, 5);
  send(nat, 1, 20, 3);
  ASSERT_EQ(latch.destination(), nat);
  send(inside, 1, 15, 5);
  EXPECT_EQ(latch.destination(), nat);
}

TEST_F(LatchTest, AfterANewOfferLatePacketsFromTheOldAddressMoveNothing) {
  send(inside, 1, 10, 5);
  const Address moved = address("10.0.0.6:4000");
  signal(moved);
  EXPECT_TRUE(send(inside, 1, 15, 20));
  EXPECT_EQ(latch.destination(), moved);
}

TEST_F(LatchTest, AHoldByNoAddressLeavesThePeerWhereItIs) {
  send(nat, 1, 10, 5);
  signal({});
  EXPECT_TRUE(latch.unaddressed());
  signal(inside);
  EXPECT_EQ(latch.destination(), nat);
}

TEST_F(LatchTest, ANatThatServesTheNewAddressFromTheOldPortIsFollowedButAReplacedDeviceIsNot) {
  send(nat, 1, 10, 5);
  signal(inside.with_port(4002));
  send(nat, 1, 15, 6);
  EXPECT_EQ(latch.destination(), nat);
  latch.expect_new_device();
  signal(inside.with_port(4004));
  send(nat, 1, 21, 50);
  EXPECT_EQ(latch.destination(), inside.with_port(4004));
}

TEST_F(LatchTest, ANewStreamFromANewPortNeedsAnOfferOrTheKey) {
  latch = Latch(true);
  signal(inside);
  send(nat, 1, 10, 5);
  EXPECT_FALSE(send(nat.with_port(1), 2, 500, 5));
  latch.expect_restart(now);
  EXPECT_FALSE(send(stranger, 9, 0, 5));
  EXPECT_TRUE(send(nat.with_port(2), 3, 1));
  EXPECT_EQ(latch.destination(), nat.with_port(2));
  proof = Latch::Proof::authenticated;
  send(stranger, 4, 1);
  send(nat.with_port(2), 3, 2);
  EXPECT_EQ(latch.destination(), stranger);
}

TEST_F(LatchTest, TheSocketIsFreedAsSoonAsAPacketIsOverdue) {
  send(nat, 1, 10, 5);
  EXPECT_EQ(latch.steady_peer(now + 50ms), nat);
  EXPECT_EQ(latch.steady_peer(now + 60ms), Address());
}

TEST_F(LatchTest, AnotherPortOnTheSignalledHostGetsMediaAndSoDoesTheSignalledOne) {
  send(inside.with_port(7000), 1, 10, 3);
  EXPECT_EQ(latch.destination(), inside.with_port(7000));
  ASSERT_NE(latch.second_destination(), nullptr);
  EXPECT_EQ(*latch.second_destination(), inside);
}

TEST_F(LatchTest, TextLatchesOnOnePacketFromTheCallersHostButNotFromAnother) {
  latch = Latch(true);
  signal(inside);
  send(stranger, 9, 0);
  EXPECT_EQ(latch.destination(), inside);
  EXPECT_TRUE(send(nat, 1, 0));
  EXPECT_EQ(latch.destination(), nat);
}

TEST_F(LatchTest, SendersOfAnEarlierCallAreRefusedUnlessSignallingNamesThem) {
  const Address old_phone = nat.with_port(5000);
  Strays strays;
  strays.add(Strays::mark(old_phone));
  strays.add(Strays::mark(nat, 7));
  latch = Latch(true, &strays);
  signal(inside);
  EXPECT_FALSE(send(old_phone, 9, 0, 10));
  EXPECT_FALSE(latch.admit_rtcp(9, old_phone.with_port(5001), now));
  EXPECT_FALSE(send(nat.with_port(6000), 7, 0, 10));
  EXPECT_EQ(latch.destination(), inside);
  EXPECT_TRUE(send(nat, 8, 0));
  signal(old_phone);
  EXPECT_TRUE(send(old_phone, 9, 10));
}

TEST_F(LatchTest, AListenersMultiplexedReportsShowTheWay) {
  latch.configure({inside, inside, true, nat}, now);
  EXPECT_TRUE(latch.admit_rtcp(1, nat, now));
  EXPECT_EQ(latch.destination(), nat);
}

TEST_F(LatchTest, APeerThatSendsOnlyReportsIsNewsOnce) {
  EXPECT_TRUE(latch.admit_rtcp(1, nat, now));
  EXPECT_TRUE(latch.take_news());
  EXPECT_TRUE(latch.admit_rtcp(1, nat, now));
  EXPECT_FALSE(latch.take_news());
}

TEST_F(LatchTest, RtcpFollowsThePeerAlone) {
  send(nat, 1, 10, 3);
  EXPECT_FALSE(latch.admit_rtcp(1, stranger, now));
  EXPECT_TRUE(latch.admit_rtcp(1, nat.with_port(61001), now));
  EXPECT_FALSE(latch.admit_rtcp(5, nat.with_port(777), now));
  EXPECT_EQ(latch.rtcp_destination(), nat.with_port(61001));
}

}  // namespace
}  // namespace tercet::rtp
