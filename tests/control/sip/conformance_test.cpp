// Corners of the RFCs that real peers use.
#include <gmock/gmock.h>

#include "tests/support/sip_bench.hpp"

namespace tercet::sip {
namespace {

class Conformance : public testing::Test, protected test::SipBench {
 protected:
  /// Returns the first NOTIFY, unanswered.
  Message subscribe() {
    alice.connect(*this);
    feed(watcher.request("SUBSCRIBE", "Event: conference\n"));
    watcher.follow(take_one("200"));
    return take_one("NOTIFY");
  }
  void change() {
    test::Script{.user = "bob"}.connect(*this);
    run(400ms);
  }
  static bool is_full(const Message& notify) { return notify.body.find(R"(state="full" version)") != kNone; }

  test::Script alice;
  test::Script watcher{.user = "watcher"};
};

TEST_F(Conformance, ANotifyIsSentAgainInFullAfterRetryAfter) {
  reply(subscribe(), 200);
  change();
  reply(take_one("NOTIFY"), 500, "Retry-After: 7 (busy);duration=1\n");
  alice.connect(*this, test::with_sdp("m=audio 6000 RTP/AVP 0\na=sendonly\n"));
  run(6900ms);
  EXPECT_TRUE(take("NOTIFY").empty());
  run(100ms);
  EXPECT_TRUE(is_full(take_one("NOTIFY")));
}

TEST_F(Conformance, RetriesOfANotifyEndButTheSubscriptionStays) {
  Message notify = subscribe();
  for (int retry = 0; retry < 5; ++retry) {
    reply(notify, 500);
    run(kT1 * (1 << retry));
    notify = take_one("NOTIFY");
  }
  reply(notify, 500);
  run(1min);
  EXPECT_TRUE(take("NOTIFY").empty());
  change();
  EXPECT_TRUE(is_full(take_one("NOTIFY")));
}

TEST_F(Conformance, TheLastNotifyIsSentAgainToo) {
  reply(subscribe(), 200);
  feed(watcher.request("SUBSCRIBE", "Event: conference\nExpires: 0\n"));
  reply(take_one("NOTIFY"), 500, "Retry-After: 1\n");
  run(1s);
  EXPECT_EQ(take_one("NOTIFY").headers.get("Subscription-State"), "terminated;reason=timeout");
}

struct RefusedNotify : Conformance, testing::WithParamInterface<std::pair<int, std::size_t>> {};

TEST_P(RefusedNotify, EndsTheSubscriptionOnlyIfTheRfcSaysSo) {
  reply(subscribe(), GetParam().first);
  change();
  EXPECT_EQ(take("NOTIFY").size(), GetParam().second);
}

INSTANTIATE_TEST_SUITE_P(Statuses, RefusedNotify,
                         testing::Values(std::pair(400, 1), std::pair(486, 1), std::pair(603, 1),
                                         std::pair(481, 0), std::pair(489, 0), std::pair(501, 0)));

TEST_F(Conformance, OurRefreshCarriesTheLargestMinSeOfThePeer) {
  alice.connect(*this,
                "Allow: UPDATE\nSupported: timer\nSession-Expires: 1800\nMin-SE: 600\n" + test::with_sdp());
  feed(alice.request("UPDATE", "Supported: timer\nSession-Expires: 1800\nMin-SE: 90\n"));
  for (int round = 0; round < 2; ++round) {
    run(900s);
    const Message refresh = take_one("UPDATE");
    EXPECT_EQ(refresh.headers.get("Min-SE"), "600");
    reply(refresh, 200, "Session-Expires: 1800;refresher=uac\n");
  }
}

TEST_F(Conformance, ABrokenEscapeNamesNoRoom) {
  for (const char* uri : {"sip:a%zzb@127.0.0.1", "sip:a%@127.0.0.1", "sip:a%4@127.0.0.1"}) {
    feed(test::Script{.uri = uri, .branch = alice.branch++}.request("INVITE", test::with_sdp()));
    take_one("400");
  }
}

TEST(UserPart, HoldsAllThatTheGrammarAllows) {
  for (const std::string user :
       {"a?b=c", "a?x-y=1&z", "a&b=c+d$e,f;g?h/i", "-_.!~*'()", ";", "?", "+1;isub=2"}) {
    const Uri uri = Uri::parse("sip:" + user + ":pass=word@h:5070;lr?Subject=x@y").value();
    EXPECT_EQ(uri.user, user);
    EXPECT_EQ(uri.headers.get("Subject"), "x@y");
    EXPECT_TRUE(uri.parameters.has("lr"));
    EXPECT_TRUE(Uri::parse(uri.to_string()).value().same_party(uri)) << user;
  }
  EXPECT_EQ(Uri::parse("sip:a%00b@h")->user, std::string("a\0b", 3));
  EXPECT_EQ(Uri::parse("sip:a@h;role=monitor%zz")->parameters.get("role"), "monitor%zz");
  EXPECT_EQ(Uri::parse("sip:h?Require=replaces&Call-Info=%3Csip:a@b%3E")->host, "h");
}

}  // namespace
}  // namespace tercet::sip
