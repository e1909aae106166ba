#include "rtp/text/receiver.hpp"

#include <gmock/gmock.h>

#include "tests/support/simulation.hpp"

namespace tercet::rtp {
namespace {

constexpr std::uint32_t kA = 0xA;
constexpr std::uint32_t kB = 0xB;

class TextReceiverTest : public testing::Test {
 protected:
  TextReceiverTest() {
    continuity.set_clock_rate(1000);
    receiver.configure(test::text_format(true), now);
  }

  void red(int sequence, std::uint32_t timestamp, const std::vector<TextBlock>& blocks,
           TextAuthor author = {}) {
    raw(100, sequence, timestamp, write_red(blocks, 98), author);
  }
  void plain(int sequence, std::string_view text) {
    raw(98, sequence, 300U * static_cast<unsigned>(sequence), text, {});
  }
  void raw(PayloadType type, int sequence, std::uint32_t timestamp, std::string_view payload,
           TextAuthor author = {}) {
    Packet packet{
        type, false, static_cast<std::uint16_t>(sequence), timestamp, ssrc, author, as_bytes(payload)};
    continuity.place(packet, type != 20, now);
    receiver.receive(packet, now);
  }
  /// Packet n of a sender whose nth block is the nth letter.
  void letters(std::initializer_list<int> numbers, int first_sequence = 0) {
    const auto letter = [](int n) { return n < 0 ? "" : std::string(1, static_cast<char>('a' + n)); };
    for (const int n : numbers)
      red(first_sequence + n, 300U * static_cast<unsigned>(n),
          {{600, letter(n - 2)}, {300, letter(n - 1)}, {0, letter(n)}});
  }
  /// Two authors' "Fire" and "Where", interleaved, less the packets in `lost`.
  void two_authors(std::initializer_list<int> lost) {
    const std::vector<std::pair<std::uint32_t, std::vector<TextBlock>>> packets{
        {5000, {{}, {}, {0, "Fi"}}},
        {5120, {{}, {}, {0, "Wh"}}},
        {5290, {{}, {290, "Fi"}, {0, "re"}}},
        {5410, {{}, {290, "Wh"}, {0, "ere"}}},
        {5620, {{620, "Fi"}, {330, "re"}, {}}},
        {5740, {{620, "Wh"}, {330, "ere"}, {}}},
        {5950, {{660, "re"}, {}, {}}},
        {6070, {{660, "ere"}, {}, {}}}};
    red(699, 4000, {{}, {}, {0, "\uFEFF"}});
    for (int n = 0; const auto& [timestamp, blocks] : packets) {
      if (std::find(lost.begin(), lost.end(), n) == lost.end())
        red(700 + n, timestamp, blocks, n % 2 == 0 ? kA : kB);
      wait(150ms);
      ++n;
    }
    wait(5s);
  }
  void wait(Duration length) {
    const Time end = now + length;
    while (receiver.deadline() <= end) receiver.advance(now = receiver.deadline());
    now = end;
  }

  Time now = test::kStart;
  std::uint32_t ssrc = 1;
  Continuity continuity{Medium::text};
  std::map<TextAuthor, std::string> got;
  std::string& own = got[std::nullopt];
  TextReceiver receiver{[this](const ReceivedText& text) { got[text.author] += text.text; }};
};

TEST_F(TextReceiverTest, TwoLostPacketsAreRecoveredAtOnce) {
  letters({0, 3, 6});
  EXPECT_EQ(own, "abcdefg");
}

TEST_F(TextReceiverTest, EachBlockBeyondRecoveryGetsOneMarkAfterTheWait) {
  letters({0, 5, 6});
  wait(999ms);
  EXPECT_EQ(own, "a");
  wait(1ms);
  EXPECT_EQ(own, "a\uFFFD\uFFFDdefg");
  letters({2});
  EXPECT_EQ(own, "a\uFFFD\uFFFDdefg") << "too late to be of use";
}

TEST_F(TextReceiverTest, ALatecomerFillsTheGapWithoutAMark) {
  letters({0, 5});
  wait(900ms);
  letters({2});
  EXPECT_EQ(own, "abcdef");
}

TEST_F(TextReceiverTest, DuplicatesAndReorderingAcrossTheWrapChangeNothing) {
  letters({0, 0, 2, 1, 2, 4, 3, 1, 5}, 65533);
  wait(5s);
  EXPECT_EQ(own, "abcdef");
}

TEST_F(TextReceiverTest, TheFirstPacketSeenGivesAllItsBlocks) {
  letters({2});
  EXPECT_EQ(own, "abc");
}

TEST_F(TextReceiverTest, TextFromBeforeTheFirstPacketIsMarked) {
  letters({4, 3});
  EXPECT_EQ(own, "cde\uFFFD");
}

TEST_F(TextReceiverTest, WithoutRedundancyEveryLossIsMarkedAndReorderingIsUndone) {
  for (const auto& [sequence, text] : {std::pair(1, "a"), {3, "c"}, {2, "b"}, {5, "e"}})
    plain(sequence, text);
  wait(1s);
  EXPECT_EQ(own, "abc\uFFFDe");
}

TEST_F(TextReceiverTest, GenerationsLeftOutAfterAPauseCountAsEmpty) {
  letters({0, 1});
  red(4, 60000, {{0, "z"}});
  EXPECT_EQ(own, "abz");
}

TEST_F(TextReceiverTest, AKeepAliveOfUnknownTypeIsNoGap) {
  plain(1, "a");
  raw(20, 2, 0, "junk");
  plain(3, "b");
  EXPECT_EQ(own, "ab");
}

TEST_F(TextReceiverTest, ASenderWithFrozenTimestampsAndZeroOffsetsLosesNothing) {
  red(1, 7, {{}, {}, {0, "a"}});
  red(3, 7, {{0, "a"}, {0, "b"}, {0, "c"}});
  EXPECT_EQ(own, "abc");
}

TEST_F(TextReceiverTest, ASenderThatStartsItsNumbersAgainIsNotTakenForARepeat) {
  letters({0, 1, 2});
  red(1, 9000, {{}, {}, {0, "x"}});
  red(2, 9300, {{}, {300, "x"}, {0, "y"}});
  EXPECT_EQ(own, "abc\uFFFDxy");
}

TEST_F(TextReceiverTest, ANewSsrcIsFollowedAndTheOldOnesRepeatsStayRepeats) {
  letters({0, 1});
  ssrc = 2;
  red(500, 0, {{}, {}, {0, "x"}});
  ssrc = 1;
  letters({1});
  EXPECT_EQ(own, "ab\uFFFDx");
}

TEST_F(TextReceiverTest, RedundancyKeptAcrossANewSsrcIsNotRepeated) {
  letters({0, 1});
  ssrc = 2;
  letters({2, 3}, 900);
  EXPECT_EQ(own, "abcd");
}

TEST_F(TextReceiverTest, ALongSeriesThatStartsAgainUnderItsSsrcIsNoRepeat) {
  for (int n = 1; n < 300; ++n) plain(n, "");
  raw(98, 1, 20, "again");
  EXPECT_EQ(own, "\uFFFDagain");
}

TEST_F(TextReceiverTest, NumbersThatAreSetBackInMidWordRepeatNothing) {
  letters({0, 1, 2, 3}, 500);
  letters({4, 5}, 100);
  letters({3}, 500);
  wait(5s);
  EXPECT_EQ(own, "abcdef");
}

TEST_F(TextReceiverTest, WhatIsLostAtAChangeOfSsrcIsMarked) {
  letters({0, 1});
  ssrc = 2;
  letters({5}, 900);
  EXPECT_EQ(own, "ab\uFFFDdef");
}

TEST_F(TextReceiverTest, ARestartNeedsNoMarkAfterAFullCountAndABye) {
  plain(1, "a");
  receiver.on_packet_count(ssrc, 1, now);
  receiver.on_bye(ssrc++);
  plain(1, "\uFEFFb");
  EXPECT_EQ(own, "ab");
}

TEST_F(TextReceiverTest, TheReportJustBeforeTheEndCounts) {
  letters({0, 1});
  receiver.on_packet_count(ssrc, 3, now);
  receiver.finish(now);
  EXPECT_EQ(own, "ab\uFFFD");
}

TEST_F(TextReceiverTest, ThePeersOwnPayloadNumbersAreReadToo) {
  TextFormat format = test::text_format(true);
  format.send = {111, 112};
  receiver.configure(format, now);
  raw(111, 1, 0, "a");
  raw(112, 2, 300, write_red(std::vector<TextBlock>{{300, "a"}, {0, "b"}}, 111));
  EXPECT_EQ(own, "ab");
}

TEST_F(TextReceiverTest, ASeriesThatReachesTheNumbersOfAnEarlierOneIsNotTakenForIt) {
  const auto send = [&](int sequence, std::string_view text) {
    raw(98, sequence, static_cast<std::uint32_t>((now - test::kStart) / 1ms), text);
    wait(300ms);
  };
  for (const std::string_view word : {"abcdef", "ghi", "jkl"}) {
    for (std::size_t i = 0; i < word.size(); ++i) send(static_cast<int>(i) + 1, word.substr(i, 1));
  }
  send(7, "m");
  wait(2s);
  EXPECT_THAT(own, testing::MatchesRegex("abcdef\uFFFDghi\uFFFDjkl(\uFFFD)+m"));
}

TEST_F(TextReceiverTest, AnSsrcThatComesBackWithNewNumbersIsRead) {
  for (const auto& [source, text] : {std::pair(1U, "a"), {2U, "b"}, {1U, "c"}}) {
    ssrc = source;
    plain(1, text);
  }
  EXPECT_EQ(own, "a\uFFFDb\uFFFDc");
}

TEST_F(TextReceiverTest, ACopyThatOnlyLooksLikeTheLastTextProvesNothing) {
  red(50, 9000, {{}, {}, {0, "1"}});
  red(2, 9900, {{}, {300, "1"}, {0, "2"}});
  EXPECT_EQ(own, "1\uFFFD2");
}

TEST_F(TextReceiverTest, ACountThatBeganBeforeThisCallIsNoLoss) {
  plain(40, "\uFEFFhello");
  receiver.on_packet_count(ssrc, 41, now);
  wait(5s);
  EXPECT_EQ(own, "hello");
}

TEST_F(TextReceiverTest, AnUnreadablePacketIsRecoveredOrElseMarked) {
  letters({0});
  raw(100, 1, 300, "\xE2\x01\x03\xFF\x62short");
  letters({2});
  wait(2s);
  EXPECT_EQ(own, "abc");
  raw(100, 3, 900, "\xE2\x01\x03\xFF\x62short");
  wait(2s);
  EXPECT_EQ(own, "abc\uFFFD");
}

TEST_F(TextReceiverTest, ASenderReportShowsThatTheLastWordsWereLost) {
  letters({0, 1});
  receiver.on_packet_count(ssrc, 4, now);
  wait(5s);
  EXPECT_EQ(own, "ab") << "two missing packets can only be the closing copies";
  for (int report = 0; report < 2; ++report) {
    receiver.on_packet_count(ssrc, 7, now);
    wait(5s);
  }
  EXPECT_EQ(own, "ab\uFFFD");
}

TEST_F(TextReceiverTest, InterleavedAuthorsAreRecoveredByTimestamp) {
  two_authors({2, 3, 4});
  EXPECT_EQ(got[kA], "Fire");
  EXPECT_EQ(got[kB], "Where");
  EXPECT_EQ(own, "") << "the copies account for the losses";
}

TEST_F(TextReceiverTest, ALossWithNoKnownVictimIsMarkedUnderTheMixer) {
  two_authors({2, 4, 6});
  EXPECT_EQ(got[kA], "Fi");
  EXPECT_EQ(got[kB], "Where");
  EXPECT_EQ(own, "\uFFFD");
}

TEST_F(TextReceiverTest, WithOneAuthorTheMarkGoesInTheirText) {
  red(1, 0xFFFFFF00, {{}, {}, {0, "a"}}, kA);
  red(5, 944, {{600, "c"}, {300, "d"}, {0, "e"}}, kA);
  wait(5s);
  EXPECT_EQ(got[kA], "a\uFFFDcde");
  EXPECT_EQ(own, "");
}

TEST_F(TextReceiverTest, WithoutAgreementACsrcIsIgnored) {
  receiver.configure(test::text_format(false), now);
  red(1, 0, {{}, {}, {0, "a"}}, kA);
  red(3, 600, {{600, "a"}, {300, "b"}, {0, "c"}}, kB);
  EXPECT_EQ(own, "abc");
}

}  // namespace
}  // namespace tercet::rtp
