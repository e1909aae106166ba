// What a receiver with `a=rtt-mixer` is sent (RFC 9071 §3).
#include <gmock/gmock.h>

#include "codecs/t140.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::mixer {
namespace {

using rtp::TextBlock;
using test::Peer;
using test::text_format;
using testing::ElementsAre;

std::vector<TextBlock> blocks_of(const test::Sent& sent) {
  return rtp::parse_red(sent.packet().payload, 98).value();
}

std::string summary(const test::Sent& sent) {
  std::string text;
  for (const TextBlock& block : blocks_of(sent)) text += block.bytes + "|";
  return text;
}

class Multiparty : public testing::Test {
 protected:
  /// Lets the opening BOMs pass.
  void settle() {
    sim.run(1s);
    reader.down.rtp.clear();
  }

  test::Simulation sim;
  Room& room = sim.add_room();
  Peer& a = sim.join(room, "A", text_format(true));
  Peer& b = sim.join(room, "B", text_format(true));
  Peer& reader = sim.join(room, "Reader", text_format(true));
  const std::vector<test::Sent>& sent = reader.down.rtp;
};

TEST_F(Multiparty, TheStreamOpensWithTheMixersBomAndThenFallsSilent) {
  sim.run(10s);
  ASSERT_EQ(sent.size(), 3U);
  EXPECT_THAT((std::array{summary(sent[0]), summary(sent[1]), summary(sent[2])}),
              ElementsAre("||\uFEFF|", "|\uFEFF||", "\uFEFF|||"));
  EXPECT_TRUE(sent[0].packet().marker);
  EXPECT_FALSE(sent[0].packet().csrc);
  sim.run(6s);
  EXPECT_EQ(summary(sent.at(3)), "|||") << "a keep-alive";
}

TEST_F(Multiparty, ABlockLeavesAtOnceAndAgainAfter330And660Milliseconds) {
  settle();
  const Time typed = sim.now;
  a.type("Hi");
  sim.run(5s);
  ASSERT_EQ(sent.size(), 3U);
  for (std::size_t i = 0; i < 3; ++i) {
    EXPECT_EQ(sent[i].at - typed, static_cast<int>(i) * 330ms);
    EXPECT_EQ(sent[i].packet().csrc, a.session.ssrc());
    EXPECT_EQ(sent[i].packet().marker, i == 0);
    EXPECT_EQ(blocks_of(sent[i]).at(2 - i), (TextBlock{static_cast<std::uint16_t>(330 * i), "Hi"}));
  }
  EXPECT_EQ(a.from("A"), "") << "no echo";
}

TEST_F(Multiparty, EachAuthorHasTheirOwnRedundancyUnderOneSequence) {
  settle();
  a.type("Fi");
  b.type("Wh");
  sim.run(10ms);
  a.type("re");
  sim.run(2s);
  std::vector<std::string> packets;
  for (std::size_t i = 0; i < sent.size(); ++i) {
    packets.push_back((sent[i].packet().csrc == a.session.ssrc() ? "A " : "B ") + summary(sent[i]));
    if (i == 0) continue;
    EXPECT_EQ(rtp::ahead(sent[i].packet().sequence, sent[i - 1].packet().sequence), 1);
    EXPECT_GT(rtp::ahead(sent[i].packet().timestamp, sent[i - 1].packet().timestamp), 0);
  }
  EXPECT_THAT(packets,
              ElementsAre("A ||Fi|", "B ||Wh|", "A |Fi|re|", "B |Wh||", "A Fi|re||", "B Wh|||", "A re|||"));
}

TEST_F(Multiparty, TheCallersPasteKeepsToCpsAndIsNeverDropped) {
  reader.config.format = text_format(true, 2, 30);
  reader.configure(reader.config);
  settle();
  std::string paste;
  for (int i = 0; i < 400; ++i) paste += "aé😀";
  a.type(paste);
  sim.run(60s);
  EXPECT_EQ(reader.from("A"), paste);
  for (const test::Sent& first : sent) {
    std::size_t characters = 0;
    for (const test::Sent& each : sent) {
      if (each.at >= first.at && each.at <= first.at + 10s)
        characters += codecs::t140::count_characters(codecs::t140::clean(blocks_of(each).back().bytes));
    }
    EXPECT_LE(characters, 300U);
    EXPECT_LE(blocks_of(first).back().bytes.size(), 120U);
  }
}

TEST_F(Multiparty, AnotherPartysFloodIsCutWithMarksAndDoesNotStarveATypist) {
  settle();
  b.type(std::string(5000, 'x'));
  sim.run(1s);
  a.type("help");
  sim.run(1ms);
  EXPECT_EQ(reader.from("A"), "help");
  sim.run(41s);
  EXPECT_THAT(reader.from("B"), testing::MatchesRegex("x{1500,1800}\uFFFD"));
  EXPECT_EQ(reader.from(""), "\uFFFD");
  EXPECT_GT(sim.counters.text_marks_dropped.get(), 0U);
}

TEST_F(Multiparty, NoHeaderByteButTheLastEqualsThePayloadType) {
  rtp::TextFormat format = text_format(true);
  format.send = format.receive = {96, 100};
  reader.config.format = format;
  reader.configure(reader.config);
  settle();
  for (std::size_t length = 90; length < 100; ++length) {
    a.type(std::string(length, 'x'));
    sim.run(static_cast<int>(length) * 1ms + 250ms);
  }
  sim.run(20s);
  ASSERT_EQ(reader.from("A").size(), 945U);
  for (const test::Sent& each : sent)
    EXPECT_THAT(std::vector(each.packet().payload.begin(), each.packet().payload.begin() + 8),
                testing::Not(testing::Contains(96)));
}

TEST_F(Multiparty, TextWaitsForAPartyOnHold) {
  reader.config.send = false;
  reader.configure(reader.config);
  settle();
  b.type("still there?");
  sim.run(5min);
  EXPECT_TRUE(sent.empty());
  reader.config.send = true;
  reader.configure(reader.config);
  sim.run(1s);
  EXPECT_EQ(reader.from("B"), "still there?");
}

TEST_F(Multiparty, ALongCharacterSequenceAtABlocksEndKeepsItsPlace) {
  reader.config.send = false;
  reader.configure(reader.config);
  const std::string first = std::string(247, 'x') + "👨\u200D👩\u200D👧\u200D👦 end.";
  for (const std::string& text : {first, std::string("second")}) {
    a.type(text);
    sim.run(2s);
  }
  reader.config.send = true;
  reader.configure(reader.config);
  sim.run(2s);
  EXPECT_EQ(reader.from("A"), first + "second");
}

TEST_F(Multiparty, AMixerThatInventsAuthorsIsHeldToALimitWithMarks) {
  for (std::uint16_t i = 0; i < 1000; ++i)
    b.inject({.payload_type = 98,
              .sequence = i,
              .timestamp = 20000U * i,
              .ssrc = 5,
              .csrc = 100U + i,
              .payload = rtp::as_bytes("x")});
  sim.run(30s);
  EXPECT_LE(reader.read.size(), Authors::kMaxRelayed + 3);
  EXPECT_TRUE(
      std::ranges::any_of(reader.read, [](const auto& entry) { return entry.second.starts_with("\uFFFD"); }));
}

TEST_F(Multiparty, TextTypedAloneReachesTheFirstToJoin) {
  Room& empty = sim.add_room();
  sim.join(empty, "Caller", text_format(true)).type("14 Mill Lane");
  sim.run(1min);
  const Peer& taker = sim.join(empty, "Taker", text_format(true));
  sim.run(1s);
  EXPECT_EQ(taker.from("Caller"), "14 Mill Lane");
}

TEST_F(Multiparty, TwoPartiesWithOneNameAndOneSsrcStayApart) {
  Peer& twin = sim.join(room, "A", text_format(true));
  twin.up.fate = [&](const rtp::Packet& packet) {
    return std::vector<Duration>(packet.ssrc == a.session.ssrc() ? 1 : 0);
  };
  twin.down.deliver = nullptr;
  twin.present = false;
  a.type("one");
  twin.inject({.payload_type = 98, .ssrc = a.session.ssrc(), .payload = rtp::as_bytes("two")});
  sim.run(1s);
  EXPECT_EQ(reader.from("A"), "one");
  EXPECT_EQ(reader.from("A (2)"), "\uFFFDtwo") << "it began under another SSRC";
}

TEST_F(Multiparty, DroppingTheAttributeInANewOfferSwitchesToLabels) {
  settle();
  a.type("before");
  sim.run(2s);
  reader.config.format = text_format(false);
  reader.configure(reader.config);
  b.type("after");
  sim.run(2s);
  EXPECT_EQ(reader.from(""), "\u2028[B] after");
  EXPECT_FALSE(sent.back().packet().csrc);
}

TEST_F(Multiparty, HeavyLossStretchesTheIntervalButKeepsTheRedundancy) {
  settle();
  reader.down.fate = [](const rtp::Packet& packet) { return std::vector<Duration>(packet.sequence % 2); };
  const auto packets_in_ten_seconds = [&] {
    reader.down.rtp.clear();
    for (int key = 0; key < 100; ++key) {
      a.type("x");
      sim.run(100ms);
    }
    return sent.size();
  };
  EXPECT_GE(packets_in_ten_seconds(), 30U);
  packets_in_ten_seconds();
  EXPECT_LE(packets_in_ten_seconds(), 21U);
  reader.down.fate = nullptr;
  sim.run(3min);
  EXPECT_EQ(reader.from("A"), std::string(300, 'x'));
  EXPECT_GE(packets_in_ten_seconds(), 30U);
}

TEST_F(Multiparty, AuthorsKeepTheirNamesThroughAChainedMixer) {
  Room& far = sim.add_room();
  Peer& aware = sim.join(far, "C", text_format(true));
  const Peer& unaware = sim.join(far, "D", text_format(false));
  sim.chain(room, far).first.fate = [](const rtp::Packet& packet) {
    return std::vector<Duration>(packet.sequence % 5 == 0 ? 0 : 1);
  };
  sim.run(1s);
  for (const auto& [from_a, from_b] : {std::pair("Fi", "Wh"), {"re.", "ere?"}}) {
    a.type(from_a);
    b.type(from_b);
    sim.run(400ms);
  }
  sim.run(2s);
  aware.type("Here.");
  sim.run(2s);
  EXPECT_EQ(aware.from("A"), "Fire.");
  EXPECT_EQ(aware.from("B"), "Where?");
  EXPECT_EQ(reader.from("C"), "Here.");
  EXPECT_EQ(unaware.from(""), "[A] Fire.\u2028[B] Where?\u2028[C] Here.");
}

}  // namespace
}  // namespace tercet::mixer
