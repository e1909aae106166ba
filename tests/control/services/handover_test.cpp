// Calls that change hands, or end, at the worst moment.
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
using testing::Not;

class Handover : public testing::Test, protected test::Switchboard {
 protected:
  Line& signing(const std::string& uri = "urn:service:sos") {
    return *dial({.user = "dana", .sign = "ase", .accepts = focus::kAllMedia}, uri);
  }
  void run_relay() {
    centre.configure({.agents = {agent_at("ivy", {"ase", "en"}), agent_at("max", {"ase", "en"})},
                      .relay = {.domain = "relay.example",
                                .gateways = {address_of("x")},
                                .emergency_routes = {address_of("psap")}}});
  }
  void transfer_to(Line& line, const std::string& user) {
    ASSERT_EQ(refer(line, address_of(user).to_string()), 200);
  }
};

TEST_F(Handover, TextTypedOnHoldIsNotLostWithTheCaller) {
  centre.configure({.agents = {agent_at("alex")}});
  for (const bool resumes : {true, false}) {
    Line& dana = call("dana");
    Line& alex = take_call("alex");
    hold(alex, true);
    type(dana, "He has a knife");
    if (resumes) hold(alex, false);
    hang_up(dana);
    pass(10s);
    EXPECT_EQ(record_of(dana).abandoned(), !resumes);
  }
  EXPECT_THAT(leg_of(take_call("alex")).told, HasSubstr("dana: He has a knife"));
}

TEST_F(Handover, AnAgentWhoHangsUpOnHoldEndsTheCallOnlyIfNoTextWaits) {
  centre.configure({.agents = {agent_at("alex")}});
  Line& dana = call("dana");
  hold(take_call("alex"), true);
  type(dana, "Knife");
  hang_up(*line_of("alex"));
  hold(take_call("alex"), true);
  hang_up(*line_of("alex"));
  type(dana, "This was on its way");
  hold(take_call("alex"), true);
  leg_of(dana).told.clear();
  hang_up(*line_of("alex"));
  EXPECT_THAT(leg_of(dana).told, Not(HasSubstr("back in the call")));
  pass(10s);
  EXPECT_EQ(dana.state, Line::State::over);
}

TEST_F(Handover, ATransferToAnInterpreterKeepsThemAndFindsAnotherCallTaker) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("asl", {"ase", "en"})}});
  for (const bool waits : {true, false}) {
    Line& dana = call("dana");
    Line& alex = take_call("alex");
    transfer_to(alex, "asl");
    if (waits) take_call("asl");
    hang_up(alex);
    if (!waits) take_call("asl");
    Line& again = take_call("alex");
    pass(1min);
    EXPECT_NE(line_of("asl"), nullptr);
    hang_up(again);
    pass(1min);
    EXPECT_EQ(dana.state, Line::State::over);
  }
}

TEST_F(Handover, ATargetThatIsCutOffAtOnceIsAFailedTransfer) {
  centre.configure({.agents = {agent_at("alex")}});
  call("dana");
  Line& alex = take_call("alex");
  transfer_to(alex, "fire");
  vanish(take_call("fire"));
  hang_up(alex);
  EXPECT_NO_THROW(ringing("alex"));
}

TEST_F(Handover, ABlindTransferThatRingsOnGoesBackToTheQueueToo) {
  centre.configure({.agents = {agent_at("alex")}});
  call("dana");
  Line& alex = take_call("alex");
  transfer_to(alex, "fire");
  hang_up(alex);
  pass(centre.place().settings.psap.ring_time - 1s);
  EXPECT_EQ(line_of("alex"), nullptr);
  pass(2s);
  EXPECT_NO_THROW(ringing("alex"));
  take_call("fire");
  EXPECT_EQ(line_of("alex"), nullptr);
}

TEST_F(Handover, AnEmergencyLeavesAQueueThatIsDeserted) {
  centre.configure({.agents = {agent_at("alex", {}, {"emergency"}), agent_at("fay", {}, {"fire"})},
                    .queues = {{"fire", {"200"}}}});
  const Line& dana = call("dana");
  Line& alex = take_call("alex");
  EXPECT_EQ(refer(alex, "sip:200@127.0.0.1"), 200);
  hang_up(alex);
  refuse(ringing("fay"), 603);
  EXPECT_EQ(line_of("alex"), nullptr);
  set("fay", Presence::off);
  EXPECT_EQ(ringing("alex").conference, dana.conference);
}

TEST_F(Handover, ASignerWhoNeverGotThroughIsNotDropped) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("asl", {"ase", "en"})}});
  Line& dana = signing();
  Line& alex = take_call("alex", kVoice);
  EXPECT_THAT(leg_of(alex).told,
              HasSubstr("An interpreter is being called for the caller (audio, video ase"));
  hang_up(alex);
  take_call("alex", kVoice);
  hang_up(dana);
  pass(10s);
  EXPECT_TRUE(record_of(dana).abandoned());
}

TEST_F(Handover, AServiceThatIsTriedAgainDoesNotStopAnAgentsPhone) {
  centre.configure({.agents = {agent_at("alex"), agent_at("ivy", {"ase", "en"})},
                    .services = {service_at("asl", {"ase", "en"})}});
  set("ivy", Presence::paused);
  signing();
  take_call("alex");
  set("ivy", Presence::on);
  refuse(ringing("asl"), 503);
  const Line& ivy = ringing("ivy");
  pass(6s);
  EXPECT_EQ(ivy.state, Line::State::ringing);
  take_call("asl");
  EXPECT_EQ(ivy.state, Line::State::over);
}

TEST_F(Handover, AStreamCountsOnlyIfItGoesBothWays) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("typist", {"en"})}});
  const std::string text = "m=video 0 RTP/AVP 96\nm=text 6002 RTP/AVP 98\na=rtpmap:98 t140/1000\n";
  for (const char* direction : {"inactive", "sendonly", "recvonly"}) {
    Line& dana = call("dana");
    Line& alex = take_call("alex");
    type(dana, "Fire");
    EXPECT_EQ(line_of("typist"), nullptr);
    request(alex, "INVITE", test::with_sdp("m=audio 6000 RTP/AVP 0\n" + text + "a=" + direction + "\n"));
    EXPECT_NE(line_of("typist"), nullptr) << direction;
    hang_up(dana);
    pass(1min);
  }
  const Line& dana = call("dana");
  request(take_call("alex"), "INVITE",
          test::with_sdp("m=audio 0 RTP/AVP 0\nm=video 0 RTP/AVP 96\nm=text 0 RTP/AVP 98\n"));
  EXPECT_THAT(leg_of(dana).told, HasSubstr("You may not be understood"));
}

TEST_F(Handover, TheCallersSecondPhoneIsUnderTheRuleToo) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("typist", {"en"})}});
  const Line& voice = *dial({.user = "dana", .accepts = kVoice}, "urn:service:sos");
  take_call("alex", kVoice);
  Line& text =
      *dial({.user = "dana", .accepts = {{false, false, true}}}, "sip:" + voice.conference + "@127.0.0.1");
  type(text, "I cannot talk");
  EXPECT_NO_THROW(ringing("typist"));
  EXPECT_THAT(leg_of(text).told, HasSubstr("We are getting somebody"));
}

TEST_F(Handover, TheLastLocationIsToldBeforeTheCallEnds) {
  centre.configure({.agents = {agent_at("alex")}});
  Line& dana = call("dana");
  const Line& alex = take_call("alex");
  for (const double latitude : {51, 52}) {
    const sip::Part pidf = Location{.position = {{.latitude = latitude, .longitude = 1}}}.to_pidf("pres:a@b");
    request(dana, "UPDATE", "Content-Type: application/pidf+xml\n\n" + pidf.content);
  }
  hang_up(dana);
  pass(2s);
  EXPECT_THAT(leg_of(alex).told, HasSubstr("New location: 52.0"));
}

TEST_F(Handover, APsapBehindTheRelayCanTransferTheCall) {
  run_relay();
  const Line& dana = signing();
  Line& psap = take_call("psap");
  transfer_to(psap, "fire");
  Line& fire = take_call("fire");
  hang_up(psap);
  hang_up(take_call("ivy"));
  Line& max = take_call("max");
  pass(1min);
  EXPECT_EQ(dana.state, Line::State::connected);
  EXPECT_EQ(fire.state, Line::State::connected);

  transfer_to(fire, "police");
  hang_up(fire);
  refuse(ringing("police"), 486);
  pass(6s);
  EXPECT_EQ(ringing("psap").conference, max.conference);
}

TEST_F(Handover, APsapThatHangsUpOnASignerIsCalledAgainWithTheInterpreter) {
  run_relay();
  const Line& dana = signing();
  Line& psap = take_call("psap", kVoice);
  EXPECT_THAT(leg_of(psap).told, HasSubstr("An interpreter is being called"));
  hang_up(psap);
  pass(10s);
  EXPECT_EQ(line_of("psap"), nullptr);
  take_call("ivy");
  EXPECT_EQ(ringing("psap").conference, dana.conference);
}

TEST_F(Handover, AnInterpreterMustHaveWhatTheDestinationNeeds) {
  centre.configure(
      {.agents = {agent_at("ivy", {"ase", "en"}), agent_at("max", {"ase", "en"}), agent_at("vic", {"en"})},
       .relay = {.numbers = {{.number = "5550123", .uri = address_of("dana"), .languages = {"ase"}}}}});
  const Line& sam = call("sam", "sip:5550123@127.0.0.1");
  take_call("ivy", kVoice);
  take_call("dana");
  EXPECT_THAT(leg_of(sam).told, HasSubstr("We are getting somebody"));
  refuse(ringing("max"), 486);
  EXPECT_EQ(line_of("vic"), nullptr);
  pass(6s);
  take_call("max");
  EXPECT_EQ(centre.case_of(record_of(sam).room)->wait(), Wait::none);
}

TEST_F(Handover, AnInterpretersTransferDoesNotCutTheCallerOff) {
  run_relay();
  const Line& sam = call("sam", "sip:5550100@relay.example");
  Line& ivy = take_call("ivy");
  hang_up(take_call("5550100"));
  transfer_to(ivy, "doctor");
  const Line& doctor = take_call("doctor");
  hang_up(ivy);
  take_call("max");
  pass(1min);
  EXPECT_EQ(sam.state, Line::State::connected);
  EXPECT_EQ(doctor.state, Line::State::connected);
}

}  // namespace
}  // namespace tercet::services
