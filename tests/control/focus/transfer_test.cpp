// Transfers to the bridge's own addresses, blind and attended.
#include <gmock/gmock.h>

#include "tests/support/phone_bench.hpp"

namespace tercet::focus {
namespace {

using test::Script;

class Transferring : public testing::Test, protected test::PhoneBench {
 protected:
  Transferring() {
    enrol(sam);
    enrol(kim);
  }

  /// Returns the INVITE to the phone.
  sip::Message call(Script& script, const test::Phone& phone, int status = 200) {
    script.uri = "sip:" + phone.user + "@psap.example";
    feed(script.request("INVITE", test::with_sdp()));
    script.follow(take_one("180"));
    sip::Message invite = take_one("INVITE");
    reply_from(phone, invite, status);
    if (status == 200) feed(script.request("ACK"));
    sent.clear();
    return invite;
  }
  static std::string replacing(const Script& script) {
    return "sip:sam@psap.example?Replaces=call-" + script.user + "%3Bto-tag%3D" + script.to_tag +
           "%3Bfrom-tag%3D" + script.user;
  }
  /// Makes `second` the same user as alex, in a consultation with sam.
  sip::Message consult(int status = 200) {
    alex.connect(*this);
    Script{.user = "guest"}.connect(*this);
    sip::Message invite = call(second, sam, status);
    leg_of(second).profile().who.caller.uri = "sip:alex@example.org";
    return invite;
  }
  Participant& leg_of(const Script& script) {
    return *focus.directory().find(DialogName{"call-" + script.user, script.to_tag, script.user});
  }
  std::vector<std::string> in_room() {
    std::vector<std::string> users;
    for (const Participant& party : focus.directory().find("room")->parties())
      users.push_back(sip::Uri::parse(party.caller().uri).value().user);
    return users;
  }
  /// Answers the NOTIFYs, and returns the last one's status line.
  std::string outcome() {
    std::string last;
    for (int round = 0; round < 3; ++round) {
      for (const Outgoing& each : take("NOTIFY")) {
        reply(each.message, 200);
        last = each.message.body;
      }
    }
    return last.substr(0, 11);
  }
  /// Hands the bridge what it has sent to itself.
  void loop_back() {
    const auto to_self = [](const Outgoing& each) { return each.flow.remote == each.flow.local; };
    for (auto next = sent.end(); (next = std::ranges::find_if(sent, to_self)) != sent.end();) {
      const std::string text = next->message.to_string();
      sent.erase(next);
      feed(text, sip::Transport::udp, "127.0.0.1:5060");
    }
  }

  test::Phone sam{.user = "sam"};
  test::Phone kim{.user = "kim", .source = "192.0.2.2:5060"};
  Script alex{.user = "alex"};
  Script second{.user = "second"};
};

TEST_F(Transferring, ToAnAddressThatNobodyHasFailsAndLeavesNothing) {
  alex.connect(*this);
  for (const char* target : {"sip:102@127.0.0.1", "sip:102@localhost:5060", "sip:102@PSAP.example",
                             "sip:102@127.0.0.1;transport=tcp", "sip:factory@127.0.0.1", "sip:127.0.0.1"})
    EXPECT_EQ(refer(alex, target), 404) << target;
  EXPECT_EQ(refer(alex, "sip:alex@psap.example"), 480);
  EXPECT_TRUE(sent.empty());

  names["bridge.example"] = {test::address("127.0.0.1:5060")};
  for (const char* target :
       {"sip:102@bridge.example;transport=udp", "sip:factory@bridge.example;transport=udp"}) {
    EXPECT_EQ(refer(alex, target), 200);
    loop_back();
    EXPECT_EQ(outcome(), "SIP/2.0 404") << target;
  }
  EXPECT_EQ(conferences(), 1U);
  EXPECT_EQ(media.legs.size(), 1U);
}

TEST_F(Transferring, TwoRoomsThatAreJoinedEndWithTheirPeople) {
  Script other{.user = "other", .uri = "sip:meeting@127.0.0.1"};
  other.connect(*this);
  alex.connect(*this);
  EXPECT_EQ(refer(alex, "sip:meeting@psap.example"), 200);
  loop_back();
  EXPECT_EQ(outcome(), "SIP/2.0 200");
  EXPECT_EQ(media.legs.size(), 4U);
  feed(alex.request("BYE"));
  feed(other.request("BYE"));
  loop_back();
  EXPECT_EQ(conferences(), 0U);
}

TEST_F(Transferring, ACallBetweenTwoPhonesCanBePassedOnAndEndsWithEither) {
  call(alex, sam);
  EXPECT_EQ(refer(alex, "sip:kim@psap.example"), 200);
  const sip::Message invite = take_one("INVITE");
  EXPECT_EQ(refer(alex, "sip:kim@psap.example"), 486);
  feed(alex.request("BYE"));
  reply_from(kim, invite, 200);
  EXPECT_EQ(media.legs.size(), 2U);
  hang_up(invite);
  EXPECT_EQ(take_one("BYE").uri, sam.uri());
  EXPECT_EQ(conferences(), 0U);
}

TEST_F(Transferring, ARegisteredUserCanBeAskedToDialIn) {
  alex.connect(*this);
  EXPECT_EQ(refer(alex, "sip:sam@psap.example;method=REFER"), 200);
  EXPECT_EQ(take("REFER").at(0).flow.remote.to_string(), sam.source);
}

TEST_F(Transferring, AForwardedCallDoesNotGiveAwayTheAccount) {
  alex.connect(*this);
  refer(alex, "sip:sam@psap.example");
  reply(take_one("INVITE"), 302, "Contact: <sip:kim@psap.example>\n");
  reply(take_one("INVITE"), 302, "Contact: <sip:home@127.0.0.9;transport=udp>\n");
  pick_up(take_one("INVITE"));
  const Participant& reached = focus.directory().find("room")->parties().back();
  EXPECT_TRUE(reached.connected());
  EXPECT_EQ(reached.profile().who.account, "");
}

TEST_F(Transferring, AttendedBringsTheConsultedPartyOverOnNewPorts) {
  const sip::Message first = consult();
  EXPECT_EQ(refer(alex, replacing(second)), 200);
  EXPECT_EQ(outcome(), "SIP/2.0 200");
  EXPECT_EQ(take_one("BYE").headers.get("Call-ID"), "call-second");
  const sip::Message again = take_one("INVITE");
  EXPECT_EQ(again.headers.get("Call-ID"), first.headers.get("Call-ID"));
  EXPECT_THAT(again.headers.get("Contact"), testing::HasSubstr("sip:room@"));
  reply_from(sam, again, 200);
  EXPECT_THAT(in_room(), testing::ElementsAre("alex", "guest", "sam"));
  EXPECT_EQ(conferences(), 1U);
  EXPECT_EQ(leg("sam").room, leg("guest").room);
  EXPECT_TRUE(leg("sam").configs[rtp::Medium::audio]);
  hang_up(first);
  EXPECT_THAT(in_room(), testing::ElementsAre("alex", "guest"));
}

TEST_F(Transferring, AttendedWorksFromTheOtherCallToo) {
  consult();
  EXPECT_EQ(refer(second, replacing(alex)), 200);
  EXPECT_EQ(take("BYE").size(), 2U);
  EXPECT_THAT(in_room(), testing::ElementsAre("guest", "sam"));
}

TEST_F(Transferring, AttendedWhileItRingsReportsWhatComesOfIt) {
  consult(180);
  EXPECT_EQ(refer(alex, replacing(second)), 200);
  EXPECT_EQ(take("CANCEL").size(), 1U);
  reply_from(sam, take_one("INVITE"), 486);
  EXPECT_EQ(outcome(), "SIP/2.0 486");
  EXPECT_THAT(in_room(), testing::ElementsAre("alex", "guest"));
}

TEST_F(Transferring, NobodyJoinsSomebodyElsesCall) {
  alex.connect(*this);
  call(second, sam);
  EXPECT_EQ(refer(alex, replacing(second)), 403);
  EXPECT_EQ(conferences(), 2U);
}

TEST_F(Transferring, NoRoomTakesARegisteredUsersName) {
  Script writer{.user = "writer", .uri = "sip:sam@bridge.example"};
  feed(writer.request("MESSAGE", "Content-Type: text/plain\n\nHello"));
  EXPECT_THAT(take_one("403").headers.get("Warning"), testing::HasSubstr("can only be called"));
  EXPECT_EQ(refer(writer, "sip:kim@psap.example"), 403);
  feed(writer.request("INVITE", test::with_sdp()));
  EXPECT_EQ(take_one("INVITE").uri, sam.uri());
}

TEST(AdHocRooms, WhenOffNoRequestOpensOneButThoseThatExistCanBeJoined) {
  FocusSettings settings = test::PhoneBench::with_accounts();
  settings.ad_hoc_rooms = false;
  test::PhoneBench bench(settings);
  Script mistyped{.uri = "sip:9111@127.0.0.1"};
  bench.feed(mistyped.request("INVITE", test::with_sdp()));
  bench.feed(mistyped.request("MESSAGE", "Content-Type: text/plain\n\nHelp"));
  EXPECT_EQ(bench.take("404").size(), 2U);
  EXPECT_EQ(bench.refer(mistyped, "sip:bob@127.0.0.9"), 404);
  bench.feed(Script{.user = "early", .uri = "sip:sam@127.0.0.1"}.request("INVITE", test::with_sdp()));
  EXPECT_EQ(bench.take("480").size(), 1U);
  EXPECT_EQ(bench.conferences(), 0U);
  const sip::Message made = Script{.user = "owner", .uri = "sip:factory@127.0.0.1"}.connect(bench);
  Script{.user = "guest", .uri = sip::uri_of(made.headers.get("Contact")).value().address()}.connect(bench);
  EXPECT_EQ(bench.media.legs.size(), 2U);
}

}  // namespace
}  // namespace tercet::focus
