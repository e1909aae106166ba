// A text user and a TTY in one room, with real tones, in virtual time.
#include <gmock/gmock.h>

#include "tests/support/simulated_tty.hpp"

namespace tercet::mixer {
namespace {

using testing::EndsWith;
using testing::HasSubstr;

class TtyCall : public testing::Test {
 protected:
  void connect(TtyMode mode = TtyMode::on) {
    room.route(tty.peer.leg, {.tty = mode}, sim.now);
    sim.run(mode == TtyMode::on ? 2s : 0s);
  }
  /// From now until the TTY begins to get the next character, with the carrier's lead and a shift code before
  /// it.
  double seconds_until_shown() {
    const Time start = sim.now;
    const std::size_t before = tty.display.size();
    while (tty.display.size() == before && sim.now < start + 60s) sim.run(20ms);
    return (tty.shown_at.at(before) - start - 150ms - 2 * 176ms) / 1.0s;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  test::Peer& ann = sim.join(room, "Ann", test::text_format(true));
  test::SimulatedTty tty{sim, room, "Tom"};
};

TEST_F(TtyCall, GaFollowsAPauseOrSoonerALineUnlessItWasTyped) {
  connect();
  ann.type("hi");
  sim.run(1500ms);
  EXPECT_EQ(tty.display, "HI");
  EXPECT_NEAR(seconds_until_shown(), 4 - 1.5, 0.15);
  tty.type_and_finish("");
  sim.run(10s);
  ann.type("x\u2028");
  sim.run(1500ms);
  EXPECT_NEAR(seconds_until_shown(), 2 - 1.5, 0.15);
  sim.run(10s);
  ann.type("ok ga");
  sim.run(10s);
  ann.type("omega");
  sim.run(10s);
  EXPECT_EQ(tty.display, "HI GA X GA OK GA OMEGA GA");
}

TEST_F(TtyCall, AClosingWordIsStrippedAndNothingElseIsHeldBack) {
  connect();
  for (const std::string closing : {"GA", "SKGA", "GASK", "GA TO SK", "SKSK", "GA \r\n"}) {
    tty.type_and_finish("YES " + closing);
    sim.run(3s);
    EXPECT_EQ(ann.from("Tom"), "YES \u2028") << closing;
    ann.read.clear();
  }
  for (const std::string text : {"OMEGA", " ASK", " GAP", " GA TO BED", " SKI"}) {
    tty.type_and_finish(text);
    sim.run(100ms);
    EXPECT_EQ(ann.from("Tom"), text);
    ann.read.clear();
  }
  tty.type_and_finish(" PLAN G");
  sim.run(6s);
  EXPECT_EQ(ann.from("Tom"), " PLAN ");
  sim.run(2s);
  EXPECT_EQ(ann.from("Tom"), " PLAN G");
}

TEST_F(TtyCall, StoredTextGoesTwoSecondsAfterATokenAndThreeWithout) {
  connect();
  for (const auto& [ending, wait] :
       std::vector<std::pair<std::string, double>>{{"GA", 2},
                                                   {"SK ", 2},
                                                   {"+A", 2},
                                                   {"G-", 2},
                                                   {"+-", 2},
                                                   {"\aK", 2},
                                                   {"S)", 2},
                                                   {"\a)", 2},
                                                   {"G A\r\n", 2},
                                                   {"SO", 3},
                                                   {"GA" + std::string(14, ' '), 3}}) {
    tty.type("WHERE ARE YOU " + ending);
    sim.run(1s);
    ann.type("here");
    const std::size_t shown = tty.display.size();
    tty.type_and_finish("");
    EXPECT_EQ(tty.display.size(), shown);
    EXPECT_NEAR(seconds_until_shown(), wait, 0.15) << ending;
    sim.run(10s);
  }
}

TEST_F(TtyCall, AfterTheTtySignsOffTheClosingIsSksk) {
  connect();
  tty.type_and_finish("DESK");
  ann.type("ok\u2028");
  sim.run(10s);
  tty.type_and_finish("BYE GA TO SK");
  ann.type("bye\u2028");
  sim.run(10s);
  EXPECT_EQ(tty.display, " OK GA BYE SKSK");
  EXPECT_TRUE(std::ranges::find(sim.notices.rbegin(), sim.notices.rend(), Notice::Kind::tty, &Notice::kind)
                  ->tty.signed_off);
}

TEST_F(TtyCall, ErasureIsDoneInTheQueueOrElseOnTheDisplay) {
  connect();
  tty.type("ONE MOMENT GA");
  sim.run(1s);
  ann.type("flat 5\b3 a@\b");
  sim.run(7s);
  EXPECT_EQ(tty.display, " FLAT 3 A GA");
  tty.display.clear();
  sim.run(5s);
  ann.type("b@");
  sim.run(2500ms);
  ann.type("\b");
  sim.run(15s);
  ann.type("\b\bc");
  sim.run(10s);
  EXPECT_EQ(tty.display, " B(AT)\b\b\b\b GA XXX C GA");
}

TEST_F(TtyCall, NothingIsDroppedHoweverFastTheOtherSideTypes) {
  connect();
  std::string expected;
  for (int i = 0; i < 150; ++i) {
    const std::string words = "LINE " + std::to_string(i) + " OF TEXT ";
    ann.type(words);
    expected += words;
    sim.run(200ms);
  }
  sim.run(9min);
  EXPECT_EQ(tty.display, expected + "GA");
  EXPECT_EQ(ann.from("Tom"), "");
}

TEST_F(TtyCall, NamesAreGivenOnlyWhenSeveralType) {
  test::Peer& bob = sim.join(room, "Bob", test::text_format(true));
  connect();
  ann.type("first\u2028second\u2028");
  sim.run(10s);
  tty.type_and_finish("OK GA");
  bob.type("I am Bob.");
  sim.run(400ms);
  ann.type("Ann again.");
  sim.run(20s);
  EXPECT_EQ(tty.display, "FIRST\r\nSECOND GA BOB: I AM BOB. ANN: ANN AGAIN. GA");
}

TEST_F(TtyCall, ACalledTtyIsWokenWithSpacesAndSpeaksFirst) {
  connect(TtyMode::dialling);
  ann.type("help");
  sim.run(20s);
  EXPECT_EQ(tty.display, "");
  connect(TtyMode::called);
  sim.run(20s);
  ASSERT_EQ(tty.display, "    ");
  EXPECT_NEAR((tty.shown_at[3] - tty.shown_at[0]) / 1.0s, 6, 0.05);
  tty.type_and_finish("911 WHAT IS YOUR EMERGENCY GA");
  sim.run(5s);
  EXPECT_EQ(tty.display, "     HELP GA");
  EXPECT_EQ(ann.from("Tom"), "911 WHAT IS YOUR EMERGENCY \u2028");
}

TEST_F(TtyCall, TheSpacesStopWhenItAnswers) {
  connect(TtyMode::called);
  sim.run(2200ms);
  tty.type_and_finish("HI GA");
  sim.run(20s);
  EXPECT_EQ(tty.display, " ");
}

TEST_F(TtyCall, StoredTextIsNotKeptForEverFromATtyThatNeverGreets) {
  connect(TtyMode::called);
  ann.type("help");
  sim.run(29s);
  EXPECT_EQ(tty.display, "    ");
  sim.run(4s);
  EXPECT_EQ(tty.display, "    HELP GA");
}

class TtyEcho : public TtyCall, public testing::WithParamInterface<std::tuple<double, int>> {
 protected:
  TtyEcho() { std::tie(tty.echo, tty.echo_frames) = GetParam(); }
};

TEST_P(TtyEcho, OurOwnTextNeverComesBack) {
  connect();
  for (const std::string text : {"a", "where are you? 14 mill lane", "eeeeeeee 3333"}) {
    ann.type(text);
    sim.run(12s);
    tty.type_and_finish("AEW 3 GA");
    sim.run(3s);
    EXPECT_EQ(ann.from("Tom"), "AEW 3 \u2028");
    ann.read.clear();
  }
}

TEST_P(TtyEcho, ACollisionLosesNothingEitherWay) {
  connect();
  for (int delay = 0; delay < 3000; delay += 130) {
    ann.type("go out by the back door now\u2028");
    sim.run(std::chrono::milliseconds(delay));
    tty.type_and_finish("SMOKE HERE GA");
    sim.run(20s);
    // A loud echo can garble the frame in which the TTY begins.
    EXPECT_THAT(ann.from("Tom"), EndsWith(tty.echo < 0.1 ? "SMOKE HERE \u2028" : "MOKE HERE \u2028"))
        << delay;
    for (const std::string word : {"GO", "OUT", "BY", "THE", "BACK", "DOOR"})
      EXPECT_THAT(tty.display, HasSubstr(word + " ")) << delay;
    EXPECT_THAT(std::exchange(tty.display, ""), EndsWith("NOW GA"));
    ann.read.clear();
  }
}

INSTANTIATE_TEST_SUITE_P(Lines, TtyEcho,
                         testing::Values(std::tuple(0.0, 1), std::tuple(0.3, 2), std::tuple(0.25, 20),
                                         std::tuple(0.02, 40)));

}  // namespace
}  // namespace tercet::mixer
