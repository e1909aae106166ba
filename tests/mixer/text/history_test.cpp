// What somebody who takes a call gets of the text so far.
#include "mixer/text/history.hpp"

#include <gmock/gmock.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

class CatchingUp : public testing::Test {
 protected:
  CatchingUp() {
    room.route(caller.leg, {.waiting = true}, sim.now);
    say(caller, "Fire. ");
  }

  void say(test::Peer& peer, std::string_view words) {
    peer.type(words);
    sim.run(2s);
  }
  /// It joins with audio, so that its routing is there before its text.
  test::Peer& helper(const std::string& name, Reach<LegId> reach = {}, bool multiparty = true) {
    test::Peer& voice = sim.join(room, name, test::audio_format(codecs::AudioCodec::pcmu));
    voice.up.deliver = nullptr;
    route(voice, reach);
    test::Peer& text = sim.add_stream(voice, test::text_format(multiparty));
    room.route(caller.leg, {}, sim.now);
    sim.run(2s);
    return text;
  }
  void route(const test::Peer& peer, Reach<LegId> reach) {
    Routing routing{.catches_up = true};
    routing.reach[rtp::Medium::text] = reach;
    room.route(peer.leg, routing, sim.now);
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  test::Peer& caller = sim.join(room, "Caller", test::text_format(true));
};

TEST_F(CatchingUp, TheNextHelperGetsEverybodysTextUnderTheirNames) {
  test::Peer& first = helper("First");
  say(first, "Where? ");
  say(caller, "Mill Lane.");
  first.leave();
  sim.run(5min);
  const test::Peer& second = helper("Second");
  EXPECT_EQ(second.from("Caller"), "Fire. Mill Lane.");
  EXPECT_EQ(second.from("First"), "Where? ");
  const test::Peer& guest = sim.join(room, "Guest", test::text_format(true));
  sim.run(2s);
  EXPECT_EQ(guest.from("Caller"), "");
}

TEST_F(CatchingUp, OneStreamGetsItInTurnsAndThenTheLiveText) {
  test::Peer& first = helper("First");
  say(first, "Where");
  first.leave();
  say(caller, "Mill Lane. ");
  const test::Peer& second = helper("Second", {}, false);
  say(caller, "Hurry.");
  EXPECT_THAT(second.from(""),
              testing::ContainsRegex("Caller. Fire.*First. Where.*Caller. Mill Lane. Hurry"));
}

TEST_F(CatchingUp, WhispersAndMutedTextAreLeftOut) {
  test::Peer& first = helper("First");
  route(first, {.only_to = caller.leg});
  say(first, "whispered");
  route(first, {.muted = true});
  say(first, "muted");
  route(first, {});
  say(first, "open");
  EXPECT_EQ(helper("Second").from("First"), "open");
}

TEST_F(CatchingUp, ANewOfferRepeatsNothingButANewDeviceGetsItAll) {
  test::Peer& first = helper("First");
  first.configure(first.config);
  sim.run(2s);
  EXPECT_EQ(first.from("Caller"), "Fire. ");
  first.read.clear();
  room.swap_device(first.leg, sim.now);
  first.configure(first.config);
  sim.run(2s);
  EXPECT_EQ(first.from("Caller"), "Fire. ");
}

TEST_F(CatchingUp, OneWhoDropsTextAndAddsItAgainGetsWhatCameBetween) {
  test::Peer& first = helper("First");
  helper("Second");
  room.close(first.leg, rtp::Medium::text, sim.now);
  first.up.deliver = nullptr;
  say(caller, "Mill Lane.");
  const test::Peer& again = sim.add_stream(first, test::text_format(true));
  sim.run(2s);
  EXPECT_EQ(again.from("Caller"), "Mill Lane.");
}

TEST_F(CatchingUp, ItWaitsWhileTheHelperMayNotReadAndThenComesOnce) {
  test::Peer& first = helper("First");
  const test::Peer& held = helper("Held", {.held = true});
  const test::Peer& deaf = helper("Deaf", {.deaf = true});
  route(first, {.held = true});
  say(first, "Where?");
  route(first, {});
  sim.run(2s);
  for (const test::Peer* peer : {&held, &deaf}) {
    EXPECT_EQ(peer->from("Caller"), "");
    route(*peer, {});
    sim.run(2s);
    EXPECT_EQ(peer->from("Caller") + peer->from("First"), "Fire. Where?");
  }
}

TEST_F(CatchingUp, TheNextInASeatStartsFromTheBeginning) {
  helper("First").leave();
  EXPECT_EQ(helper("Second").from("Caller"), "Fire. ");
}

std::string text_since(const History& history, std::size_t position) {
  std::string text;
  for (const Backlog::Piece& piece : history.since(position)) text += piece.text;
  return text;
}

TEST(History, PastItsLimitAMarkStandsForTheMiddle) {
  History history;
  history.add({1, "start"});
  for (int i = 0; i < 5000; ++i) history.add({1, "0123456789"});
  const std::size_t late = history.position();
  history.add({1, "end"});
  const std::string all = text_since(history, 0);
  EXPECT_THAT(all, testing::MatchesRegex("start[0-9]+\uFFFD[0-9]+end"));
  EXPECT_NEAR(static_cast<double>(all.size()), History::kMaxBytes, 300);
  EXPECT_THAT(text_since(history, 20005), testing::StartsWith("\uFFFD"));
  EXPECT_EQ(text_since(history, late), "end");
}

TEST(History, TextAfterAnOversizedPieceStaysInOrder) {
  History history;
  for (const std::string& text : {std::string("a"), std::string(History::kMaxBytes, 'b'), std::string("c")})
    history.add({1, text});
  EXPECT_EQ(text_since(history, 0), "a\uFFFDc");
}

}  // namespace
}  // namespace tercet::mixer
