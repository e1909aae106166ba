// What a party with messages alone gets, and how their messages reach others.
#include <gmock/gmock.h>

#include "tests/support/simulated_tty.hpp"

namespace tercet::mixer {
namespace {

using testing::ElementsAre;

class MessageParty : public testing::Test {
 protected:
  MessageParty() {
    room.join(kSam, {.name = "Sam"}, sim.now);
    room.route(kSam, {.messages = Writing::sms}, sim.now);
  }
  std::vector<std::string> messages(Duration after) {
    sim.run(after);
    std::vector<std::string> all;
    for (const Notice& notice : std::exchange(sim.notices, {})) {
      if (notice.kind == Notice::Kind::message) all.push_back(notice.content);
    }
    return all;
  }

  static constexpr LegId kSam{99};
  test::Simulation sim;
  Room& room = sim.add_room();
};

TEST_F(MessageParty, NamesGoOnAfterOneOfTwoHasLeftAndNobodyCanTypeAnothers) {
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true));
  test::Peer& bob = sim.join(room, "Bob", test::text_format(true));
  ann.type("Bob: go\u2028");
  EXPECT_THAT(messages(1s), ElementsAre("Ann: Bob: go"));
  bob.type("No\u2028");
  EXPECT_THAT(messages(1s), ElementsAre("Bob: No"));
  bob.leave();
  ann.type("Flat 1\uFFFD\b4\u2028");
  EXPECT_THAT(messages(1s), ElementsAre("Ann: Flat 1\uFFFD4"));
}

TEST_F(MessageParty, TextGoesASentenceOrALineAtATime) {
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true));
  ann.type("Helo\blo. Go 3.");
  EXPECT_THAT(messages(1s), ElementsAre("Hello."));
  ann.type("5 km\u2028Then?");
  EXPECT_THAT(messages(1s), ElementsAre("Go 3.5 km"));
  EXPECT_THAT(messages(1s), ElementsAre("Then?"));
  ann.type("\bleft");
  EXPECT_THAT(messages(9s), ElementsAre());
  EXPECT_THAT(messages(2s), ElementsAre("*left"));

  test::Peer& bob = sim.join(room, "Bob", test::text_format(true));
  bob.type("unfinished");
  sim.run(1s);
  bob.leave();
  EXPECT_THAT(messages(0s), ElementsAre("Bob: unfinished"));
}

TEST_F(MessageParty, ALongMessageIsNotDroppedForASlowReader) {
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true, 2, 30));
  const std::string text = std::string(2000, 'x') + "\u2028";
  room.type(kSam, text, sim.now);
  sim.run(90s);
  EXPECT_EQ(ann.from("Sam"), text);
}

TEST_F(MessageParty, WithATtyEachBatchHasItsGaAndEachTurnIsOneMessage) {
  room.type(kSam, "Fire at 14 Mill Lane\u2028", sim.now);
  room.type(kSam, "Hurry\u2028", sim.now);
  test::SimulatedTty tty(sim, room, "Tom");
  room.route(tty.peer.leg, {.tty = TtyMode::on}, sim.now);
  sim.run(12s);
  EXPECT_EQ(std::exchange(tty.display, ""), "SMS USER: FIRE AT 14 MILL LANE HURRY GA");
  tty.type_and_finish("HELP IS COMING. ANYONE\r\nINSIDE? GA");
  EXPECT_THAT(messages(1800ms), ElementsAre());
  EXPECT_THAT(messages(400ms), ElementsAre("HELP IS COMING. ANYONE INSIDE?"));
  room.type(kSam, "No\u2028", sim.now);
  sim.run(2s);
  EXPECT_EQ(tty.display, " NO GA");
  sim.run(1s);
  tty.type_and_finish("STAY OUT");
  EXPECT_THAT(messages(6800ms), ElementsAre());
  EXPECT_THAT(messages(400ms), ElementsAre("STAY OUT"));
}

}  // namespace
}  // namespace tercet::mixer
