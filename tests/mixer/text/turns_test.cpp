// What a receiver without `a=rtt-mixer` is sent (RFC 9071 §4.2).
#include <gmock/gmock.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using test::Peer;
using test::text_format;

class TurnsTest : public testing::Test {
 protected:
  void type(Peer& peer, std::string_view keys, Duration then = 400ms) {
    peer.type(keys);
    sim.run(then);
  }
  /// With `|` for each new line.
  std::string stream() {
    std::string text = reader.from("");
    for (std::size_t at = 0; (at = text.find("\u2028")) != std::string::npos;) text.replace(at, 3, "|");
    return text;
  }
  void SetUp() override { sim.run(1s); }

  test::Simulation sim;
  Room& room = sim.add_room();
  Peer& reader = sim.join(room, "Reader", text_format(false));
  Peer& a = sim.join(room, "A", text_format(true));
  Peer& b = sim.join(room, "B", text_format(false));
};

TEST_F(TurnsTest, TwoPartiesGetNoLabelsUntilAThirdHasText) {
  b.leave();
  type(a, "plain\b\b\b\b\b\bhello");
  EXPECT_EQ(stream(), "plain\b\b\b\b\b\bhello");
  Peer& c = sim.join(room, "C", text_format(true));
  type(a, " again. And");
  type(a, " so.");
  type(c, "hi");
  EXPECT_THAT(stream(), testing::EndsWith("hello again. |[A] And so.|[C] hi"));
}

TEST_F(TurnsTest, WhenTheLastWriterLeavesTheOtherStillGetsALabel) {
  type(b, "bye");
  b.leave();
  type(a, "me");
  EXPECT_EQ(stream(), "[B] bye|[A] me");
}

TEST_F(TurnsTest, TheTurnChangesAtACommaASentenceOrANewLine) {
  type(a, "one");
  type(b, "two");
  EXPECT_EQ(stream(), "[A] one");
  type(a, ", three");
  type(b, "? four");
  type(a, "\r\nfive");
  EXPECT_EQ(stream(), "[A] one, |[B] two? |[A] three\r\n[B] four");
}

TEST_F(TurnsTest, ANumberIsNotTornApart) {
  type(a, "km 3");
  type(b, "ok");
  type(a, ".");
  type(a, "5 now.");
  EXPECT_EQ(stream(), "[A] km 3.5 now.|[B] ok");
}

TEST_F(TurnsTest, AQuietAuthorLosesTheTurnAfterTenSeconds) {
  type(a, "um", 1s);
  type(b, "hello", 8900ms);
  EXPECT_EQ(stream(), "[A] um");
  sim.run(200ms);
  EXPECT_EQ(stream(), "[A] um|[B] hello");
}

TEST_F(TurnsTest, ALongWaitEndsAtASpaceAndThenAnywhere) {
  type(a, "x");
  type(b, "y");
  for (int second = 0; second < 62; ++second) type(a, second == 30 ? " x" : "x", 1s);
  EXPECT_THAT(stream(), testing::Not(testing::HasSubstr("[B]")));
  type(b, "y");
  type(a, " z");
  EXPECT_THAT(stream(), testing::EndsWith("x |[B] yy"));
  for (int second = 0; second < 73; ++second) type(b, "y", 1s);
  EXPECT_THAT(stream(), testing::EndsWith("yy"));
  for (int second = 0; second < 2; ++second) type(b, "y", 1s);
  EXPECT_THAT(stream(), testing::EndsWith("yy|[A] z"));
}

TEST_F(TurnsTest, ATrailingSpaceKeepsNobodyWaiting) {
  type(a, "Yes.");
  type(b, "Good.");
  type(a, " ");
  type(b, "Next");
  EXPECT_EQ(stream(), "[A] Yes.|[B] Good.|[A]  |[B] Next");
}

TEST_F(TurnsTest, ABackspaceNeverEatsALabelOrAnothersText) {
  type(a, "one.");
  type(b, "é\r\n\a\b\b\b\bok.");
  type(a, "\b!");
  EXPECT_EQ(stream(), "[A] one.|[B] é\r\n\a\b\bXXok.|[A] X!");
}

TEST_F(TurnsTest, RenditionIsResetAndRestoredAtEachChange) {
  type(a, "\u009B3");
  type(a, "1mred.");
  type(b, "plain.");
  type(a, "more\u009B0m.");
  type(b, "end");
  EXPECT_EQ(stream(), "\u009B31m[A] red.|\u009B0m[B] plain.|\u009B31m[A] more\u009B0m.|[B] end");
}

TEST_F(TurnsTest, ABrokenSequenceHarmsOnlyItsAuthor) {
  type(a, "hi.\u0098lost?");
  type(b, "fine.\x1B[2J", 5s);
  EXPECT_EQ(stream(), "[A] hi.|[B] fine.|[A] \uFFFDlost?");
}

TEST_F(TurnsTest, TextThatWaitsItsTurnIsNeverDroppedForBeingSlow) {
  reader.config.format = text_format(false, 2, 30);
  reader.configure(reader.config);
  type(a, "a");
  type(b, std::string(1500, 'b'), 2min);
  EXPECT_EQ(stream(), "[A] a|[B] " + std::string(1500, 'b'));
}

TEST_F(TurnsTest, AFullQueueEndsInOneMark) {
  reader.config.send = false;
  reader.configure(reader.config);
  for (int i = 0; i < 3; ++i) type(a, std::string(30000, 'x'), 12s);
  reader.config.send = true;
  reader.config.format = text_format(false, 2, 10000);
  reader.configure(reader.config);
  sim.run(1min);
  EXPECT_THAT(stream(), testing::EndsWith("x\uFFFD"));
  EXPECT_NEAR(stream().size(), Turns::kMaxQueuedBytes, 300);
}

TEST_F(TurnsTest, ThereIsNoCsrcUnlessItIsConfigured) {
  type(a, "one.", 2s);
  for (const test::Sent& sent : reader.down.rtp) EXPECT_FALSE(sent.packet().csrc);
  sim.settings.text.csrc_for_unaware = true;
  type(b, "two");
  EXPECT_EQ(reader.down.rtp.back().packet().csrc, b.session.ssrc());
}

}  // namespace
}  // namespace tercet::mixer
