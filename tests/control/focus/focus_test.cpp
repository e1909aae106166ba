// What the focus does as time passes.
#include <gmock/gmock.h>

#include "tests/support/sip_bench.hpp"

namespace tercet::focus {
namespace {

using Kind = mixer::Notice::Kind;
using test::with_sdp;
using testing::HasSubstr;

class FocusTest : public testing::Test, protected test::SipBench {
 protected:
  void notice(Kind kind) {
    const auto& [id, leg] = *media.legs.begin();
    focus.on_event({leg.room, {kind, id}});
    run(0s);
  }
  std::string next_notify() {
    const sip::Message notify = take_one("NOTIFY");
    reply(notify, 200);
    return notify.to_string();
  }
  void subscribe(std::string_view headers = "") {
    feed(watcher.request("SUBSCRIBE", "Event: conference\n" + std::string(headers)));
    watcher.follow(take_one("200"));
  }

  test::Script alice;
  test::Script watcher{.user = "watcher"};
};

TEST(Liveness, ARoomTellsOfSilenceAndOfSoundWhateverTheMedium) {
  test::Simulation sim;
  test::Peer& peer = sim.join(sim.add_room(), "A", test::text_format(true));
  const auto count = [&](Kind kind) { return std::ranges::count(sim.notices, kind, &mixer::Notice::kind); };
  sim.run(20min);
  EXPECT_EQ(count(Kind::heard), 1);
  EXPECT_EQ(count(Kind::silent), 0) << "RTCP and keep-alives are signs of life";
  peer.up.deliver = nullptr;
  sim.run(190s);
  EXPECT_EQ(count(Kind::silent), 3);
}

TEST_F(FocusTest, ASilentTwentyMinuteCallStillWorks) {
  alice.connect(*this);
  for (int minute = 0; minute < 20; ++minute) {
    run(1min);
    notice(Kind::silent);
    reply(take_one("OPTIONS"), 200);
  }
  EXPECT_TRUE(take("BYE").empty());
  EXPECT_THAT(alice.connect(*this).body, HasSubstr("m=audio"));
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(FocusTest, ACallOverTlsTakesNoRequestInTheClear) {
  feed(alice.request("INVITE", with_sdp()), sip::Transport::tls);
  alice.follow(take_one("200"));
  feed(alice.request("ACK"), sip::Transport::tls);
  feed(alice.request("BYE"));
  EXPECT_EQ(take("403").size(), 1U);
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(FocusTest, AReceiversVideoLimitsAreRead) {
  alice.connect(*this, with_sdp("m=video 6000 RTP/AVP 97\nb=TIAS:100000\na=rtpmap:97 H264/90000\n"
                                "a=fmtp:97 profile-level-id=42f00b;max-mbps=3000\na=hlang-send:bfi\n"));
  const auto format =
      std::get<rtp::VideoFormat>(media.legs.begin()->second.configs[rtp::Medium::video].value().format);
  EXPECT_EQ(format.max_macroblocks, 99) << "level 1b";
  EXPECT_EQ(format.max_macroblocks_per_second, 3000);
  EXPECT_EQ(format.max_bitrate, 100'000);
  EXPECT_TRUE(format.signs);
}

TEST_F(FocusTest, ALegWithNeitherMediaNorSipIsCleared) {
  alice.connect(*this);
  notice(Kind::silent);
  run(31s);
  EXPECT_EQ(media.legs.size(), 1U);
  run(1s);
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(FocusTest, ACallWhoseAckIsLostLivesOnItsMedia) {
  feed(alice.request("INVITE", with_sdp()));
  notice(Kind::heard);
  run(5min);
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(FocusTest, ARefreshPutsOffTheSessionTimer) {
  const std::string timer = "Supported: timer\nSession-Expires: 120;refresher=uac\n";
  EXPECT_EQ(alice.connect(*this, timer + with_sdp()).headers.get("Session-Expires"), "120;refresher=uac");
  run(60s);
  feed(alice.request("UPDATE", timer));
  run(87s);
  EXPECT_EQ(media.legs.size(), 1U);
  run(1s);
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(FocusTest, ARefreshThatGetsOnlyAProvisionalResponseIsGivenUp) {
  alice.connect(*this, "Session-Expires: 90\n" + with_sdp());
  run(45s);
  reply(take_one("INVITE"), 100);
  run(64s);
  EXPECT_FALSE(take("CANCEL").empty());
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(FocusTest, ANatBindingIsKeptOpen) {
  alice.source = "10.0.0.5:5060;rport";
  feed(alice.request("INVITE", with_sdp()));
  alice.follow(take_one("200"));
  feed(alice.request("ACK"));
  run(80s);
  EXPECT_EQ(take("ping").size(), 3U);
}

TEST_F(FocusTest, ChangesInARushAreBatchedAndStillArriveWithinASecond) {
  alice.connect(*this);
  subscribe();
  EXPECT_THAT(next_notify(), HasSubstr(R"(state="full" version="1")"));
  for (const char* user : {"bob", "cat"}) test::Script{.user = user}.connect(*this);
  EXPECT_TRUE(take("NOTIFY").empty());
  run(200ms);
  EXPECT_THAT(next_notify(),
              testing::ContainsRegex(R"(state="partial" version="2".*<users state="partial">.*bob.*cat)"));
  run(1min);
  EXPECT_TRUE(take("NOTIFY").empty());
}

TEST_F(FocusTest, ASubscriptionEndsUnlessItIsRefreshed) {
  alice.connect(*this);
  for (int round = 0; round < 2; ++round) {
    subscribe("Expires: 60\n");
    EXPECT_THAT(next_notify(),
                testing::ContainsRegex(R"(active;expires=60.*<conference-info [^>]*state="full")"));
    run(59s);
  }
  run(1s);
  EXPECT_THAT(next_notify(), HasSubstr("terminated;reason=timeout"));
  feed(watcher.request("SUBSCRIBE", "Event: conference\n"));
  EXPECT_EQ(take("481").size(), 1U);
}

TEST_F(FocusTest, ADeadSubscriberIsDropped) {
  alice.connect(*this);
  subscribe();
  run(40s);
  EXPECT_EQ(focus.agent().usage_count(), 1U);
}

TEST_F(FocusTest, UnsubscribingFromAReferralDoesNotCancelTheCall) {
  alice.connect(*this);
  feed(alice.request("REFER", "Refer-To: <sip:bob@127.0.0.1:5072>\n"));
  next_notify();
  const sip::Message invite = take_one("INVITE");
  reply(invite, 180);
  feed(alice.request("SUBSCRIBE", "Event: refer\nExpires: 0\n"));
  EXPECT_THAT(next_notify(), HasSubstr("terminated"));
  reply(invite, 200, with_sdp());
  EXPECT_TRUE(take("CANCEL").empty());
  EXPECT_EQ(media.legs.size(), 2U);
}

TEST_F(FocusTest, APeerGetsANewKeyWhenItMovesOrRekeysButNotOnHold) {
  const auto our_key = [&](int port, char theirs, std::string_view direction) {
    alice.connect(*this, with_sdp("m=audio " + std::to_string(port) +
                                  " RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" +
                                  std::string(40, theirs) + "\n" + std::string(direction)));
    return std::get<rtp::SrtpKeys>(media.legs.begin()->second.configs[rtp::Medium::audio]->security).send;
  };
  const rtp::SrtpKey first = our_key(6000, 'A', "");
  EXPECT_EQ(our_key(6000, 'A', "a=sendonly\n"), first);
  const rtp::SrtpKey moved = our_key(7000, 'A', "");
  EXPECT_NE(moved, first);
  EXPECT_NE(our_key(7000, 'B', ""), moved);
}

TEST(Factory, AConferenceThatNobodyCallsIsForgotten) {
  test::SipBench bench({.factory_answer = FactoryAnswer::redirect});
  bench.feed(test::Script{.uri = "sip:factory@127.0.0.1"}.request("INVITE", with_sdp()), sip::Transport::tcp);
  test::Script asker{.user = "asker",
                     .uri = sip::uri_of(bench.take_one("302").headers.get("Contact"))->address()};
  for (const char* status : {"200", "404"}) {
    bench.run(110s);
    bench.feed(asker.request("OPTIONS"));
    EXPECT_EQ(bench.take(status).size(), 1U);
  }
}

TEST(Digest, AnOldNonceIsStaleAndAStrangerCostsNoState) {
  test::SipBench bench({.access = {.trust_loopback = false, .accounts = {{"ann", "password"}}}});
  test::Script ann;
  bench.feed(ann.request("INVITE", with_sdp()));
  EXPECT_EQ(bench.focus.agent().servers().size(), 0U);
  bench.run(sip::Authenticator::kNonceLifetime + 2s);
  sip::Message request{.method = "INVITE", .uri = ann.uri};
  ASSERT_TRUE(sip::answer_challenge(bench.take_one("401"), {{"tercet", "ann", "password"}}, "c", request));
  bench.feed(ann.request(
      "INVITE", "Authorization: " + std::string(request.headers.get("Authorization")) + "\n" + with_sdp()));
  EXPECT_THAT(std::string(bench.take_one("401").headers.get("WWW-Authenticate")), HasSubstr("stale=true"));
}

}  // namespace
}  // namespace tercet::focus
