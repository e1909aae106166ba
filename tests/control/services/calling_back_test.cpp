// Abandoned calls, and the ways in which a caller is called back.
#include <gmock/gmock.h>

#include "tests/support/switchboard.hpp"

namespace tercet::services {
namespace {

using test::Line;
using test::phones::address_of;
using test::phones::agent_at;
using test::phones::kVoice;
using test::phones::service_at;
using testing::HasSubstr;
using FollowUp = Record::FollowUp;

class CallingBack : public testing::Test, protected test::Switchboard {
 protected:
  const Record& abandon(const std::string& user) {
    Line& line = call(user);
    type(line, "Help from " + user);
    hang_up(line);
    pass(1s);
    return record_of(line);
  }
};

TEST_F(CallingBack, AnAbandonedCallStaysOpenUntilTheCallerAnswers) {
  centre.configure({.agents = {agent_at("alex")}});
  const Record& record = abandon("dana");
  Line& alex = take_call("alex");
  EXPECT_THAT(leg_of(alex).told, HasSubstr("dana: Help from dana"));
  press(alex, '1');
  refuse(ringing("dana"), 486);
  pass(1min);
  EXPECT_EQ(record.follow_up, FollowUp::open);
  EXPECT_THAT(leg_of(alex).told, HasSubstr("failed"));
  type(alex, "1\n");
  Line& dana = take_call("dana");
  EXPECT_EQ(record.follow_up, FollowUp::called_back);
  EXPECT_EQ(leg_of(alex).routing.sound, nullptr);
  press(alex, '9');
  hang_up(dana);
  pass(1h);
  EXPECT_EQ(line_of("alex"), nullptr);
  EXPECT_EQ(record.follow_up, FollowUp::called_back);
}

TEST_F(CallingBack, AnAgentWhoLeavesItOpenIsRungLessAndLessAndTheOthersGetTheirTurn) {
  centre.configure({.agents = {agent_at("alex")}});
  set("alex", Presence::paused);
  const std::array records{&abandon("ann"), &abandon("bob")};
  set("alex", Presence::on);
  std::size_t turn = 0;
  for (const Duration pause : {30s, 60s, 120s, 240s, 480s, 480s}) {
    Line& alex = ringing("alex");
    EXPECT_EQ(record_of(alex).callback_of, records[turn++ % 2]->id);
    refuse(alex, 486);
    pass(pause - 1s);
    EXPECT_EQ(line_of("alex"), nullptr);
    pass(2s);
  }
  press(take_call("alex"), '9');
  EXPECT_EQ(records[0]->follow_up, FollowUp::closed);
  pass(5s);
  const Line& idle = take_call("alex");
  pass(AbandonedCalls::kLongestIdle + 5s);
  EXPECT_EQ(idle.state, Line::State::over);
  EXPECT_EQ(records[1]->follow_up, FollowUp::open);
}

TEST_F(CallingBack, ALiveEmergencyTakesTheAgentOverAndAnOrdinaryCallDoesNot) {
  centre.configure({.agents = {agent_at("alex")}, .queues = {{"info", {"101"}}}});
  const Record& record = abandon("dana");
  call("ida", "sip:101@127.0.0.1");
  EXPECT_EQ(record_of(ringing("alex")).callback_of, record.id);
  const Line& live = call("gil");
  Line& alex = take_call("alex");
  EXPECT_EQ(alex.conference, live.conference);
  hang_up(alex);
  EXPECT_EQ(record_of(ringing("alex")).callback_of, record.id);
}

TEST_F(CallingBack, NobodyIsRungWhileTheCallerIsBackOrTheSettingIsOff) {
  centre.configure({.agents = {agent_at("alex"), agent_at("bea")}, .psap = {.ring_abandoned = false}});
  const Record& record = abandon("dana");
  pass(1h);
  EXPECT_TRUE(record.abandoned() && focus.directory().all().empty());
  call("dana");
  centre.configure({.agents = {agent_at("alex"), agent_at("bea")}});
  pass(1s);
  EXPECT_EQ(focus.directory().all().size(), 1U);
}

TEST_F(CallingBack, ACallerWhoLeavesWhileBackInTheQueueIsAbandonedAndAnOrdinaryOneIsNot) {
  centre.configure({.agents = {agent_at("alex")}, .queues = {{"info", {"101"}}}});
  Line& dana = call("dana");
  vanish(take_call("alex"));
  Line& ida = call("ida", "sip:101@127.0.0.1");
  hang_up(dana);
  hang_up(ida);
  pass(1s);
  EXPECT_TRUE(record_of(dana).abandoned());
  EXPECT_FALSE(record_of(ida).abandoned());
  EXPECT_THROW(close_abandoned(centre, record_of(ida)), Declined);
}

TEST_F(CallingBack, OpenCallsOutlastTheHistoryUpToALimit) {
  const std::string first = abandon("first").id;
  const auto is_kept = [&] { return std::ranges::count(centre.history(), first, &Record::id) == 1; };
  for (std::size_t more = 1; more <= AbandonedCalls::kMaxOpen; ++more) {
    ASSERT_TRUE(is_kept() && centre.history().front().follow_up == FollowUp::open);
    media.free_ports = 1000;
    lines.clear();
    abandon("next");
  }
  EXPECT_EQ(centre.history().front().follow_up, FollowUp::dropped);
  EXPECT_EQ(centre.abandoned().all().size(), AbandonedCalls::kMaxOpen);
}

TEST_F(CallingBack, WhoeverTakesTheCallBackGetsTheAbandonedText) {
  centre.configure({.agents = {agent_at("alex"), agent_at("maria")}, .psap = {.ring_abandoned = false}});
  call_back(centre, abandon("dana"), {.agent = "alex"});
  pass();
  Line& alex = take_call("alex");
  EXPECT_THAT(alex.remote, HasSubstr("Call back: dana"));
  EXPECT_THAT(leg_of(alex).told, HasSubstr("dana: Help from dana"));
  take_call("dana");
  refer(alex, "sip:maria@127.0.0.1");
  EXPECT_THAT(leg_of(take_call("maria")).told, HasSubstr("dana: Help from dana"));
}

TEST_F(CallingBack, AnAgentIsToldOfALiveEmergencyAndDoesNotRingThatCaller) {
  centre.configure({.agents = {agent_at("alex")}});
  const Record& record = abandon("dana");
  Line& alex = take_call("alex");
  const Line& again = call("dana");
  EXPECT_THAT(leg_of(alex).told, HasSubstr("An emergency call is waiting"));
  press(alex, '1');
  EXPECT_EQ(line_of("dana"), &again);
  hang_up(alex);
  pass(5s);
  EXPECT_EQ(ringing("alex").conference, again.conference);
  EXPECT_EQ(record.follow_up, FollowUp::open);
}

TEST_F(CallingBack, ACallThatIsRefusedForItsCodecIsAbandonedAndOneForWantOfPortsIsNot) {
  centre.configure({.agents = {agent_at("alex")}});
  media.free_ports = 0;
  EXPECT_EQ(dial({.user = "bob", .accepts = kVoice}, "urn:service:sos"), nullptr);
  EXPECT_TRUE(centre.abandoned().all().empty());
  media.free_ports = 1000;
  test::Script dana{.user = "dana", .uri = "urn:service:sos"};
  feed(dana.request("INVITE", test::with_sdp("m=audio 6000 RTP/AVP 96\na=rtpmap:96 EVS/16000\n")));
  take_one("488");
  pass();
  EXPECT_THAT(centre.history().back().ending, HasSubstr("refused"));
  press(take_call("alex"), '1');
  EXPECT_NO_THROW(ringing("dana"));
}

TEST_F(CallingBack, ANumberIsDialledAtTheTrunkThatBroughtIt) {
  for (const char* from : {"tel:+12025550111", "sip:+1-202-555-0111@192.0.2.1;user=phone"}) {
    Line& trunk = *dial({.user = "trunk", .local = "<" + std::string(from) + ">;tag=peer", .accepts = kVoice},
                        "urn:service:sos");
    hang_up(trunk);
    pass(1s);
    call_back(centre, record_of(trunk), {});
    pass();
    EXPECT_EQ(lines.back().invite.uri, "sip:+12025550111@127.0.0.1:5070;user=phone");
    refuse(lines.back(), 486);
  }
}

TEST_F(CallingBack, ACallersOwnRelayIsCalledAgain) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("asl", {"ase", "en"})}});
  Line& dana = *dial({.user = "dana", .sign = "ase", .accepts = focus::kAllMedia}, "urn:service:sos");
  record_of(dana).needs.relay_present = true;
  record_of(dana).needs.relay_contact = "sip:theirs@127.0.0.1:5070";
  take_call("alex");
  hang_up(dana);
  pass(10s);
  call_back(centre, record_of(dana), {});
  pass();
  take_call("alex");
  EXPECT_EQ(ringing("theirs").conference, ringing("dana").conference);
  EXPECT_EQ(line_of("asl"), nullptr);
}

TEST_F(CallingBack, ARelayTellsThePsapAllAndCallsBackADroppedCaller) {
  centre.configure(
      {.agents = {agent_at("ivy", {"ase", "en"})}, .relay = {.emergency_routes = {address_of("psap")}}});
  Line& sam = *dial({.user = "sam", .sign = "ase", .accepts = focus::kAllMedia}, "sip:911@127.0.0.1",
                    "Accept-Contact: *;language=\"ase\";q=0.8\n");
  const sip::Message invite = ringing("psap").invite;
  EXPECT_EQ(invite.headers.get("Accept-Contact"), "*;language=\"ase\";q=0.8");
  EXPECT_THAT(invite.body, HasSubstr("<ContactURI>sip:relay-interpreter@127.0.0.1"));
  EXPECT_THAT(invite.body, HasSubstr("<Language>ase</Language>"));
  Line& ivy = take_call("ivy");
  add_emergency_service(centre, party_of(sam)->conference(), "urn:service:sos",
                        Location{.civic = {{"RD", "Oak"}}});
  Line& psap = take_call("psap");
  EXPECT_THAT(psap.heard.back().body, HasSubstr("<RD>Oak</RD>"));

  vanish(sam);
  EXPECT_THAT(leg_of(psap).told, HasSubstr("line was lost"));
  call_back(centre, record_of(sam), {});
  pass();
  EXPECT_EQ(take_call("sam").conference, psap.conference);

  for (Line* line : {line_of("sam"), &psap, &ivy}) hang_up(*line);
  pass(1min);
  call_back(centre, record_of(sam), {});
  pass();
  take_call("ivy");
  EXPECT_EQ(take_call("sam").invite.headers.get("Priority"), "psap-callback");
  EXPECT_EQ(refer(*line_of("ivy"), "sip:911@127.0.0.1"), 200);
  EXPECT_THAT(ringing("psap").invite.body, HasSubstr("<RD>Oak</RD>"));
}

}  // namespace
}  // namespace tercet::services
