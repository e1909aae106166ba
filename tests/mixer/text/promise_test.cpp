// Text arrives once, under its author's name, or is marked: with restarts, late readers, erasure and pastes.
#include <gmock/gmock.h>

#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using test::Peer;
using test::text_format;
using testing::EndsWith;

class Promise : public testing::Test {
 protected:
  void SetUp() override { sim.run(2s); }

  void type(Peer& peer, std::string_view keys, Duration then = 1s) {
    peer.type(keys);
    sim.run(then);
  }
  /// From a sender without redundancy, and with numbers of the test's choosing.
  void send(std::string_view text, int sequence, std::uint32_t timestamp) {
    ann.inject({98, false, static_cast<std::uint16_t>(sequence), timestamp, 7, {}, rtp::as_bytes(text)});
    sim.run(100ms);
  }
  void hold(Peer& peer, bool on) {
    peer.config.send = !on;
    peer.configure(peer.config);
    room.on_exchange(peer.leg, Exchange::answered, sim.now);
  }
  void acknowledge(const Peer& peer) { room.on_exchange(peer.leg, Exchange::settled, sim.now); }
  void mute(const Peer& peer, bool on) {
    Routing routing;
    routing.reach[rtp::Medium::text].muted = on;
    room.route(peer.leg, routing, sim.now);
  }
  static std::string shown(const std::string& text) {
    codecs::t140::Display display;
    display.feed(text);
    return display.text();
  }
  [[nodiscard]] std::vector<Notice> told(Notice::Kind kind) const {
    std::vector<Notice> found;
    std::ranges::copy_if(sim.notices, std::back_inserter(found),
                         [&](const Notice& each) { return each.kind == kind; });
    return found;
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  Peer& ann = sim.join(room, "Ann", text_format(true));
  Peer& bob = sim.join(room, "Bob", text_format(true));
  Peer& aware = sim.join(room, "Aware", text_format(true, 2, 30));
  Peer& labelled = sim.join(room, "Labelled", text_format(false));
};

TEST_F(Promise, APhoneThatStartsWithTheSameNumbersAfterAHoldIsNoRepeat) {
  for (const std::string_view number : {"14 ", "12 "}) {
    for (int i = 0; i < 3; ++i) send(number.substr(i, 1), 1 + i, 20 + 100 * i);
    hold(ann, true);
    hold(ann, false);
  }
  EXPECT_THAT(aware.from("Ann"), EndsWith("14 \uFFFD12 "));
}

TEST_F(Promise, TextForAPhoneThatResumesWaitsForItsAckAndItsReceiver) {
  hold(aware, true);
  acknowledge(aware);
  type(ann, "stay low");
  hold(aware, false);
  sim.run(1500ms);
  acknowledge(aware);
  sim.run(650ms);
  EXPECT_EQ(aware.from("Ann"), "");
  sim.run(60ms);
  EXPECT_EQ(aware.from("Ann"), "stay low");
  type(ann, "!", 1ms);
  EXPECT_EQ(aware.from("Ann"), "stay low!") << "at once, from then on";
}

TEST_F(Promise, TextThatWaitedForMinutesHasItsAuthorsNameThoughTheyHaveLeft) {
  aware.config.path.rtp = {};
  hold(aware, true);
  Peer& visitor = sim.join(room, "Visitor", text_format(true));
  type(visitor, "was here");
  visitor.leave();
  sim.run(3min);
  sim.join(room, "Later", text_format(true));
  aware.config.path = ann.config.path;
  hold(aware, false);
  acknowledge(aware);
  sim.run(750ms);
  EXPECT_EQ(aware.from("Visitor"), "was here");
}

TEST_F(Promise, APacketFromThePhoneEndsTheWait) {
  hold(aware, true);
  type(ann, "now");
  hold(aware, false);
  acknowledge(aware);
  type(aware, "x", 110ms);
  EXPECT_EQ(aware.from("Ann"), "now");
}

TEST_F(Promise, AnAckThatNeverComesDelaysTextForSecondsAtMost) {
  room.on_exchange(aware.leg, Exchange::answered, sim.now);
  type(ann, "there?", 8100ms);
  EXPECT_EQ(aware.from("Ann"), "there?");
}

TEST_F(Promise, TextThatCrossesAHoldIsMarkedAndOlderTextIsNot) {
  type(bob, "old", 1500ms);
  type(ann, "new", 100ms);
  for (const bool on : {true, false}) {
    hold(aware, on);
    acknowledge(aware);
    sim.run(800ms);
  }
  EXPECT_EQ(aware.from("Bob"), "old");
  EXPECT_EQ(aware.from("Ann"), "new\uFFFD");
}

TEST_F(Promise, APartyThatIsHungUpOnFirstGetsWhatWaitsForItsTurn) {
  type(ann, "my address is");
  type(bob, "we are coming");
  room.part(labelled.leg, 15s, sim.now);
  type(ann, " too late", 800ms);
  EXPECT_EQ(shown(labelled.from("")), "[Ann] my address is\n[Bob] we are coming");
  EXPECT_TRUE(told(Notice::Kind::parted).empty()) << "the copies go first";
  sim.run(200ms);
  ASSERT_EQ(told(Notice::Kind::parted).size(), 1U);
  EXPECT_FALSE(told(Notice::Kind::parted)[0].text_unsent);
}

TEST_F(Promise, APartingEndsAfter15SecondsWithAMark) {
  type(ann, std::string(2000, 'x'), 3s);
  room.part(aware.leg, 15s, sim.now);
  sim.run(19s);
  EXPECT_THAT(aware.from("Ann"), EndsWith("x\uFFFD"));
  EXPECT_TRUE(told(Notice::Kind::parted).at(0).text_unsent);
}

TEST_F(Promise, ABackspaceNeverErasesAMark) {
  send("flat 1", 1, 0);
  send("\b4", 3, 600);
  sim.run(2s);
  EXPECT_THAT(shown(aware.from("Ann")), EndsWith("flat 1\uFFFD4"));
  EXPECT_THAT(shown(labelled.from("")), EndsWith("flat 1\uFFFD4"));
}

TEST_F(Promise, BackspacesCountThroughWhatWasMuted) {
  type(ann, "flat 12");
  for (const auto& [muted, then] : {std::pair("xx", "\b\b,"), {"\b\b", "4"}}) {
    mute(ann, true);
    type(ann, muted);
    mute(ann, false);
    type(ann, then);
    EXPECT_EQ(shown(aware.from("Ann")), *then == '4' ? "flat 14" : "flat 12,");
  }
}

TEST_F(Promise, BackspacesCountThroughWhatOneReaderMissed) {
  type(ann, "flat 1");
  Routing held;
  held.reach[rtp::Medium::text].held = true;
  room.route(aware.leg, held, sim.now);
  type(ann, "23");
  room.route(aware.leg, {}, sim.now);
  type(ann, "\b\b,");
  EXPECT_EQ(shown(aware.from("Ann")), "flat 1,");
  EXPECT_EQ(shown(bob.from("Ann")), "flat 1,");
}

TEST_F(Promise, ALineThatBeginsLikeALabelGetsItsAuthorsFirst) {
  for (const std::string start : {"[", " [", "x\b[", "\u200B[", "［", "\x1B[1m["}) {
    labelled.read.clear();
    type(ann, "so\u2028" + start + "Bob] go in");
    EXPECT_THAT(shown(labelled.from("")), testing::ContainsRegex("\n\\[Ann\\] (\\[|［)Bob\\] go in$"))
        << start;
  }
  type(ann, "\u2028see [1]");
  EXPECT_THAT(shown(labelled.from("")), EndsWith("go in\nsee [1]"));
}

TEST_F(Promise, ADirectionThatIsLeftOpenEndsWithTheTurn) {
  const std::string reversed(codecs::t140::kRightToLeftOverride);
  type(ann, "a" + reversed + "b" + std::string(codecs::t140::kEndOfEmbedding) + "\b.");
  type(bob, "c");
  EXPECT_THAT(shown(labelled.from("")),
              EndsWith("." + std::string(codecs::t140::kEndOfEmbedding) + "\n[Bob] c"));
}

TEST_F(Promise, AMarkAloneKeepsNobodyWaiting) {
  send("", 1, 0);
  send("", 3, 30000);
  sim.run(1500ms);
  type(bob, "help", 10ms);
  EXPECT_THAT(shown(labelled.from("")), EndsWith("\uFFFD\n[Bob] help"));
}

TEST_F(Promise, APasteLeavesRoomForAnothersWordAtAnyMoment) {
  type(ann, std::string(900, 'x'), 100ms);
  for (int second = 0; second < 25; ++second) {
    aware.read.clear();
    type(bob, "STOP", 1ms);
    ASSERT_EQ(aware.from("Bob"), "STOP") << second;
    sim.run(1s);
  }
}

TEST_F(Promise, TheFirstPartyIsSparedThoughItsTextCameLastAndAnotherIsToldOfItsCut) {
  Room& other = sim.add_room();
  const Peer& voice = sim.join(other, "Caller", test::audio_format(codecs::AudioCodec::pcmu));
  Peer& taker = sim.join(other, "Taker", text_format(true, 2, 30));
  Peer& caller = sim.add_stream(voice, text_format(true, 2, 30));
  caller.type(std::string(700, 'c'));
  type(taker, std::string(700, 't'), 40s);
  EXPECT_EQ(taker.from("Caller"), std::string(700, 'c'));
  EXPECT_THAT(caller.from("Taker"), EndsWith("t\uFFFD"));
  ASSERT_EQ(told(Notice::Kind::text_dropped).size(), 1U);
  EXPECT_EQ(told(Notice::Kind::text_dropped)[0].leg, taker.leg);
}

}  // namespace
}  // namespace tercet::mixer
