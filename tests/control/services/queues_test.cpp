// Who is rung, and when, as time passes.
#include <gmock/gmock.h>

#include "tests/support/centre_bench.hpp"

namespace tercet::services {
namespace {

using test::agent;
using testing::EndsWith;
using testing::HasSubstr;

class Queues : public testing::Test, protected test::CentreBench {};

TEST_F(Queues, EmergenciesGoFirstThenTheAgentsOwnOrderThenAge) {
  centre.configure({.agents = {agent("alex", {"info", "police", "emergency"})},
                    .queues = {{"info", {"info"}}, {"police", {"service:sos.police", "110"}, true}}});
  set("alex", Presence::paused);
  dial("ida", "sip:info@127.0.0.1");
  dial("ann");
  dial("bob", "urn:service:sos.fire");
  dial("pat", "urn:service:sos.police.traffic");
  dial("pia", "sip:110@127.0.0.1");
  EXPECT_TRUE(take("INVITE").empty());
  set("alex", Presence::on);
  for (const std::string caller : {"pat", "pia", "ann", "bob", "ida"}) {
    const sip::Message invite = ringing();
    EXPECT_EQ(who(invite), caller + ">alex");
    EXPECT_EQ(invite.headers.has("Priority"), caller != "ida");
    pick_up(invite);
    hang_up(invite);
  }
}

TEST_F(Queues, NoAnswerMovesOnAndComesRoundAgain) {
  centre.configure({.agents = {agent("alex"), agent("bea"), agent("cem")}});
  dial("ann");
  for (const std::string name : {"alex", "bea", "cem", "alex", "bea", "cem", "alex"}) {
    const sip::Message invite = ringing();
    EXPECT_EQ(who(invite), "ann>" + name);
    run(14900ms);
    EXPECT_TRUE(take("CANCEL").empty());
    run(100ms);
    reply(take_one("CANCEL"), 200);
    reply(invite, 487);
  }
}

TEST_F(Queues, AnAgentWhoRefusesIsNotRungWithoutPause) {
  centre.configure({.agents = {agent("alex")}});
  dial("ann");
  const sip::Message refused = ringing();
  dial("bob");
  reply(refused, 486);
  run(4900ms);
  EXPECT_TRUE(take("INVITE").empty());
  run(100ms);
  EXPECT_EQ(who(ringing()), "ann>alex");
}

TEST_F(Queues, ALongWaitTriesEachOverflowTargetAndNeverDropsAnEmergency) {
  centre.configure({.agents = {agent("alex")},
                    .queues = {{.name = "emergency",
                                .max_wait = 40s,
                                .overflow = {"sip:one@127.0.0.1:1", "sip:two@127.0.0.1:2"}}}});
  set("alex", Presence::paused);
  dial("ann");
  run(39s);
  EXPECT_TRUE(take("INVITE").empty());
  for (const Duration wait : {1s, 15s}) {
    run(wait);
    for (const std::string target : {"one", "two"}) {
      const sip::Message invite = ringing();
      EXPECT_EQ(who(invite), "ann>" + target);
      reply(invite, 486);
    }
    run(1ms);
  }
  EXPECT_TRUE(take("BYE").empty());
  set("alex", Presence::on);
  EXPECT_EQ(who(ringing()), "ann>alex");
}

TEST_F(Queues, ACallBeyondTheLengthOverflowsToAnotherQueue) {
  centre.configure(
      {.agents = {agent("alex", {"emergency"}), agent("bea", {"reserve"})},
       .queues = {{.name = "emergency", .max_length = 1, .overflow = {"reserve"}}, {"reserve"}}});
  dial("ann");
  pick_up(ringing());
  dial("bob");
  EXPECT_TRUE(take("INVITE").empty());
  dial("cat");
  EXPECT_EQ(who(ringing()), "cat>bea");
}

TEST_F(Queues, AnotherQueueIsNoDeadEndForAnEmergency) {
  centre.configure(
      {.agents = {agent("alex", {"emergency"}), agent("bea", {"reserve"})},
       .queues = {{.name = "emergency", .max_length = 0, .overflow = {"reserve", "sip:far@127.0.0.1:1"}},
                  {"reserve"}}});
  set("alex", Presence::paused);
  set("bea", Presence::paused);
  dial("ann");
  run(14900ms);
  EXPECT_TRUE(take("INVITE").empty());
  run(100ms);
  EXPECT_EQ(who(ringing()), "ann>far");
}

TEST_F(Queues, SomebodyWhoJoinsAWaitingCallDoesNotKeepAgentsAway) {
  centre.configure({.agents = {agent("alex")}});
  set("alex", Presence::paused);
  dial("ann");
  dial("sister", focus.directory().all().begin()->second->uri());
  set("alex", Presence::on);
  EXPECT_EQ(who(ringing()), "ann>alex");
}

TEST_F(Queues, ACallerWhoseAgentStopsTakingPartIsQueuedAgainAndNoLongerMuted) {
  centre.configure({.agents = {agent("alex"), agent("bea")}});
  dial("ann");
  pick_up(ringing());
  std::list<focus::Participant>& parties = focus.directory().all().begin()->second->parties();
  parties.front().control({.mute = focus::kAllMedia});
  parties.back().control({.monitor = true});
  EXPECT_EQ(who(ringing()), "ann>bea");
  EXPECT_FALSE(leg("ann").routing.reach[rtp::Medium::text].muted);
}

TEST_F(Queues, ARoomDoesNotShadowAnEmergencyNumber) {
  dial("bob", "sip:110@127.0.0.1");
  centre.configure({.agents = {agent("alex")}, .queues = {{"police", {"110"}, true}}});
  dial("ann", "sip:110@127.0.0.1");
  EXPECT_EQ(who(ringing()), "ann>alex");
}

TEST_F(Queues, AnOrdinaryCallPastALimitIsRefusedOrToldAndEnded) {
  centre.configure({.agents = {agent("alex")},
                    .queues = {{.name = "info", .answers = {"info"}, .max_length = 1, .max_wait = 60s}}});
  set("alex", Presence::paused);
  dial("ann", "sip:info@127.0.0.1");
  feed(test::Script{.user = "bob", .uri = "sip:info@127.0.0.1"}.request("INVITE", test::with_sdp()));
  EXPECT_THAT(std::string(take_one("486").headers.get("Warning")), HasSubstr("the queue is full"));
  run(61s);
  EXPECT_THAT(leg("ann").told, HasSubstr("Nobody can take your call now."));
  EXPECT_TRUE(take("BYE").empty()) << "the words need time to arrive";
  run(5s);
  EXPECT_FALSE(take("BYE").empty());
}

TEST_F(Queues, AWaitingCallerIsRemindedAndFollowsTheirPlace) {
  centre.configure({.agents = {agent("alex")}});
  set("alex", Presence::off);
  test::Script& ann = dial("ann");
  dial("bob");
  EXPECT_THAT(std::exchange(leg("bob").told, ""), HasSubstr("number 2"));
  run(29s);
  EXPECT_EQ(leg("bob").told, "");
  run(1s);
  EXPECT_THAT(std::exchange(leg("bob").told, ""), HasSubstr("number 2"));
  feed(ann.request("BYE"));
  run(2s);
  EXPECT_THAT(leg("bob").told, HasSubstr("number 1"));
  EXPECT_THAT(leg("bob").routing.card, HasSubstr("number 1"));
  EXPECT_TRUE(leg("bob").routing.waiting && leg("bob").routing.sound);

  set("alex", Presence::on);
  pick_up(ringing());
  leg("bob").told = "";
  run(10min);
  EXPECT_EQ(leg("bob").told, "");
  EXPECT_EQ(leg("bob").routing, mixer::Routing());
}

TEST_F(Queues, ACallWhoseAgentIsCutOffGoesBackToTheFront) {
  centre.configure({.agents = {agent("alex"), agent("bea")}});
  set("bea", Presence::paused);
  dial("ann");
  pick_up(ringing());
  dial("bob");
  set("alex", Presence::off);
  const auto agents_leg = std::next(media.legs.begin());
  focus.on_event({agents_leg->second.room, {mixer::Notice::Kind::silent, agents_leg->first}});
  run(1ms);
  reply(take_one("OPTIONS"), 481);
  set("bea", Presence::on);
  EXPECT_EQ(who(ringing()), "ann>bea");
}

TEST_F(Queues, AnAgentIsKeptUntilTheCallersLastTextCanHaveArrived) {
  centre.configure({.agents = {agent("alex")}});
  test::Script& ann = dial("ann");
  const auto& [id, callers] = *media.legs.begin();
  focus.on_event(
      {callers.room,
       {.kind = mixer::Notice::Kind::text, .leg = id, .content = std::string(300, 'x'), .serial = 1}});
  const sip::Message invite = ringing();
  run(10s);
  pick_up(invite);
  feed(ann.request("BYE"));
  run(10s);
  EXPECT_TRUE(take("BYE").empty());
  run(3s);
  EXPECT_FALSE(take("BYE").empty());
  EXPECT_TRUE(media.legs.empty());
}

TEST_F(Queues, AnAgentInAnotherCallIsNotRung) {
  centre.configure({.agents = {{"alex", sip::Uri::parse("sip:alex@example.org").value()}}});
  names["example.org"] = {test::address("127.0.0.1:5071")};
  test::Script& alex = dial("alex", "sip:meeting@127.0.0.1");
  dial("ann");
  EXPECT_TRUE(take("INVITE").empty());
  feed(alex.request("BYE"));
  EXPECT_EQ(who(ringing()), "ann>alex");
}

TEST_F(Queues, TheRelayKeepsTryingEachRouteToTheEmergencyService) {
  centre.configure({.relay = {.emergency_routes = {sip::Uri::parse("sip:127.0.0.1:1").value(),
                                                   sip::Uri::parse("sip:127.0.0.1:2").value()}}});
  dial("ann", "sip:112@127.0.0.1");
  for (const std::string port : {"1", "2", "1", "2"}) {
    const sip::Message invite = ringing();
    EXPECT_THAT(std::string(invite.headers.get("Route")), EndsWith(":" + port + ";lr>"));
    reply(invite, 500);
    if (port == "2") run(5s);
  }
}

TEST_F(Queues, TestCallsAreAllowedAgainAfterAMinute) {
  centre.configure({.test_calls = {.length = 1s, .in_all = 1}});
  dial("ann", "urn:service:test.sos");
  run(59s);
  feed(test::Script{.user = "bob", .uri = "urn:service:test.sos"}.request("INVITE", test::with_sdp()));
  take_one("486");
  run(1s);
  dial("cat", "urn:service:test.sos");
  EXPECT_THAT(leg("cat").told, HasSubstr("This is a test call"));
}

}  // namespace
}  // namespace tercet::services
