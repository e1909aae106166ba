// Transactions and dialogs on the answering side, through the focus.
#include <gmock/gmock.h>

#include "tests/support/sip_bench.hpp"

namespace tercet::sip {
namespace {

using test::with_sdp;
using testing::ElementsAre;
using testing::HasSubstr;

class Answering : public testing::Test, protected test::SipBench {
 protected:
  std::vector<std::int64_t> times_of(std::string_view kind, Time start = test::kStart) {
    std::vector<std::int64_t> milliseconds;
    for (const Outgoing& each : take(kind)) milliseconds.push_back((each.at - start) / 1ms);
    return milliseconds;
  }
  /// However a test ends, nothing may be left once the call has.
  void TearDown() override {
    focus.close();
    run(2min);
    EXPECT_TRUE(media.legs.empty());
    EXPECT_EQ(focus.agent().usage_count(), 0U);
    EXPECT_EQ(focus.agent().servers().size() + focus.agent().clients().size(), 0U);
    EXPECT_EQ(timers.pending(), 0U);
  }

  test::Script alice;
};

TEST_F(Answering, ARepeatedInviteIsOneCall) {
  const std::string invite = alice.request("INVITE", with_sdp());
  feed(invite);
  feed(invite);
  const auto answers = take("200");
  ASSERT_EQ(answers.size(), 2U);
  EXPECT_EQ(answers[0].message.to_string(), answers[1].message.to_string());
  EXPECT_EQ(answers[0].message.headers.get("Contact"), "<sip:room@127.0.0.1:5060>;isfocus");
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(Answering, The200RepeatsUntilItsAck) {
  feed(alice.request("INVITE", with_sdp()));
  alice.follow(sent.back().message);
  run(4s);
  feed(alice.request("ACK"));
  run(1min);
  EXPECT_THAT(times_of("200"), ElementsAre(0, 500, 1500, 3500));
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(Answering, WithoutAnAckTheCallIsEndedAndTheByeRepeats) {
  feed(alice.request("INVITE", with_sdp()));
  run(44s);
  EXPECT_THAT(times_of("200"),
              ElementsAre(0, 500, 1500, 3500, 7500, 11500, 15500, 19500, 23500, 27500, 31500));
  EXPECT_THAT(times_of("BYE"), ElementsAre(32000, 32500, 33500, 35500, 39500, 43500));
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(Answering, ARefusalRepeatsOverUdpUntilItsAckButNotOverTcp) {
  feed(alice.request("INVITE", with_sdp("m=audio 6000 RTP/AVP 18\n")));
  run(2s);
  feed(alice.same_transaction("ACK"));
  run(1min);
  EXPECT_THAT(times_of("488"), ElementsAre(0, 500, 1500));
  feed(alice.request("INVITE", with_sdp("m=audio 6000 RTP/AVP 18\n")), Transport::tcp);
  run(1min);
  EXPECT_EQ(take("488").size(), 1U);
}

TEST_F(Answering, ARepeatedByeIsAnsweredAgainAndAStaleOneRefused) {
  alice.connect(*this);
  const std::string bye = alice.request("BYE");
  feed(bye);
  feed(bye);
  EXPECT_EQ(take("200").size(), 2U);
  feed(alice.request("BYE"));
  EXPECT_EQ(take("481").size(), 1U);
}

TEST_F(Answering, ACancelThatComesTooLateLeavesTheCall) {
  feed(alice.request("INVITE", with_sdp()));
  const Message answer = take_one("200");
  feed(alice.same_transaction("CANCEL"));
  EXPECT_EQ(take_one("200").headers.get("To"), answer.headers.get("To"));
  EXPECT_EQ(media.legs.size(), 1U);
  feed(alice.request("CANCEL"));
  EXPECT_EQ(take("481").size(), 1U);
}

TEST_F(Answering, TheSameInviteByAnotherRouteIsALoop) {
  feed(alice.request("INVITE", with_sdp()));
  --alice.cseq;
  feed(alice.request("INVITE", with_sdp()));
  EXPECT_EQ(take("482").size(), 1U);
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(Answering, AnOutOfOrderRequestIsRefused) {
  alice.cseq = 5;
  alice.connect(*this);
  alice.cseq = 1;
  feed(alice.request("BYE"));
  EXPECT_EQ(take("500").size(), 1U);
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(Answering, OurByeFollowsTheRecordedRouteToTheNewestContact) {
  const Message answer =
      alice.connect(*this, "Record-Route: <sip:127.0.0.2;lr>, <sip:127.0.0.3;lr>\n" + with_sdp());
  EXPECT_THAT(answer.headers.list("Record-Route"), ElementsAre("<sip:127.0.0.2;lr>", "<sip:127.0.0.3;lr>"));
  alice.source = "127.0.0.9:5070";
  feed(alice.request("UPDATE"));
  focus.close();
  run(0s);
  const Outgoing bye = take("BYE").at(0);
  EXPECT_EQ(bye.flow.remote.to_string(), "127.0.0.2:5060");
  EXPECT_EQ(bye.message.uri, "sip:alice@127.0.0.9:5070");
  EXPECT_EQ(bye.message.headers.list("Route"), answer.headers.list("Record-Route"));
}

TEST_F(Answering, AStrictRouterGoesInTheRequestUri) {
  alice.connect(*this, "Record-Route: <sip:127.0.0.2>\n" + with_sdp());
  focus.close();
  run(0s);
  const Message bye = take_one("BYE");
  EXPECT_EQ(bye.uri, "sip:127.0.0.2");
  EXPECT_EQ(bye.headers.get("Route"), "<sip:alice@127.0.0.1:5070>");
}

TEST_F(Answering, ACallerBehindNatIsReachedWhereItCameFrom) {
  alice.source = "10.0.0.5:5060;rport";
  feed(alice.request("INVITE", with_sdp()), Transport::udp, "127.0.0.1:61000");
  const Outgoing answer = take("200").at(0);
  EXPECT_EQ(answer.flow.remote.to_string(), "127.0.0.1:61000");
  EXPECT_THAT(std::string(answer.message.headers.get("Via")), HasSubstr(";received=127.0.0.1;rport=61000"));
  run(32s);
  EXPECT_EQ(take("BYE").at(0).flow.remote.to_string(), "127.0.0.1:61000");
}

TEST_F(Answering, WhileOurOfferIsOpenAnotherIsGlare) {
  feed(alice.request("INVITE"));
  alice.follow(take_one("200"));
  const std::string ack = alice.request("ACK", with_sdp());
  feed(alice.request("UPDATE", with_sdp()));
  feed(alice.request("INVITE", with_sdp()));
  EXPECT_EQ(take("491").size(), 2U);
  feed(ack);
  const auto& leg = media.legs.begin()->second;
  EXPECT_TRUE(leg.configs[rtp::Medium::audio]);
  EXPECT_FALSE(leg.open[rtp::Medium::video] || leg.open[rtp::Medium::text]);
  feed(alice.request("UPDATE", with_sdp()));
  EXPECT_EQ(take("200").size(), 1U);
}

TEST_F(Answering, AnAckWithoutItsAnswerEndsTheCall) {
  alice.connect(*this, "\n");
  EXPECT_EQ(take("BYE").size(), 1U);
}

TEST_F(Answering, OurByeWaitsForTheAck) {
  feed(alice.request("INVITE", with_sdp()));
  alice.follow(take_one("200"));
  focus.close();
  run(100ms);
  EXPECT_TRUE(take("BYE").empty());
  feed(alice.request("ACK"));
  EXPECT_EQ(take("BYE").size(), 1U);
}

TEST_F(Answering, OverloadAndAFullRangeRefuseOrdinaryCallsFirst) {
  media.overloaded = true;
  feed(alice.request("INVITE", with_sdp()));
  EXPECT_EQ(take_one("503").headers.get("Retry-After"), "5");
  media.free_ports = 1;
  test::Script caller{.user = "caller", .uri = "urn:service:sos"};
  EXPECT_THAT(
      caller
          .connect(*this,
                   with_sdp("m=audio 6000 RTP/AVP 0\nm=video 6002 RTP/AVP 97\na=rtpmap:97 H264/90000\n"))
          .body,
      HasSubstr("m=video 0 "));
  media.overloaded = false;
  feed(alice.request("INVITE", with_sdp()));
  EXPECT_THAT(std::string(take_one("503").headers.get("Warning")), HasSubstr("no media ports"));
}

}  // namespace
}  // namespace tercet::sip
