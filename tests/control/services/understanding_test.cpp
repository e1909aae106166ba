// What the centre does so that a caller is understood, as people come, go and change.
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
using testing::IsEmpty;
using testing::Not;

class Understanding : public testing::Test, protected test::Switchboard {
 protected:
  Line& signer() {
    return *dial({.user = "dana", .sign = "ase", .accepts = focus::kAllMedia}, "urn:service:sos");
  }
};

TEST_F(Understanding, AServiceThatKeepsFailingIsCalledAgainLessOften) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("asl", {"ase", "en"})}});
  const Line& dana = signer();
  take_call("alex");
  for (const Duration pause : {5s, 10s, 20s, 40s, 60s, 60s}) {
    refuse(ringing("asl"), 503);
    EXPECT_THAT(leg_of(dana).routing.card, HasSubstr("We are getting somebody"));
    pass(pause - 10ms);
    EXPECT_EQ(line_of("asl"), nullptr);
    pass(10ms);
  }
  take_call("asl");
  pass(10s);
  EXPECT_EQ(leg_of(dana).routing.card, "");
}

TEST_F(Understanding, AnInterpreterWhoAnswersWithoutVideoMakesWayForTheNext) {
  centre.configure({.agents = {agent_at("alex")},
                    .services = {service_at("asl", {"ase", "en"}), service_at("spare", {"ase", "en"})}});
  signer();
  take_call("alex");
  take_call("asl", kVoice);
  EXPECT_EQ(line_of("asl"), nullptr);
  EXPECT_NO_THROW(ringing("spare"));
}

TEST_F(Understanding, AnOperatorWhoRemovesTheInterpreterIsObeyedAndTheCallerTold) {
  centre.configure({.agents = {agent_at("alex")}, .services = {service_at("asl", {"ase", "en"})}});
  const Line& dana = signer();
  take_call("alex");
  focus::Participant& interpreter = *party_of(take_call("asl"));
  interpreter.conference().remove(interpreter, focus::Departure::booted, "removed");
  pass(5min);
  EXPECT_EQ(line_of("asl"), nullptr);
  EXPECT_THAT(leg_of(dana).routing.card, HasSubstr("no interpreter"));
}

TEST_F(Understanding, WithoutAServiceAnAgentWhoSignsJoinsWhenFree) {
  centre.configure({.agents = {agent_at("alex"), agent_at("ivy", {"ase"})}});
  set("ivy", Presence::paused);
  const Line& dana = signer();
  const Line& alex = take_call("alex");
  EXPECT_THAT(leg_of(dana).told, HasSubstr("no interpreter"));
  EXPECT_THAT(leg_of(alex).told, HasSubstr("No service is available"));
  set("ivy", Presence::on);
  EXPECT_EQ(record_of(dana).queue, "emergency");
  EXPECT_THAT(leg_of(dana).routing.card, HasSubstr("We are getting somebody"));
  take_call("ivy");
  pass(10s);
  EXPECT_EQ(leg_of(dana).routing.card, "");
  EXPECT_EQ(alex.state, Line::State::connected);
}

TEST_F(Understanding, AnAgentWhoNeverUnderstoodCannotEndTheCallWhileAnotherCould) {
  centre.configure({.agents = {agent_at("alex"), agent_at("ivy", {"ase"})}});
  Line& first = signer();
  take_call("ivy");
  const Line& second = *dial({.user = "gil", .sign = "ase", .accepts = focus::kAllMedia}, "urn:service:sos");
  hang_up(take_call("alex"));
  pass(1min);
  EXPECT_EQ(second.state, Line::State::connected);
  EXPECT_EQ(line_of("alex"), nullptr);
  hang_up(first);
  pass(10s);
  EXPECT_EQ(ringing("ivy").conference, second.conference);
}

TEST_F(Understanding, AnAllowedServiceOfTheCallersOwnIsCalledThoughTheAgentHasTheLanguage) {
  centre.configure({.agents = {agent_at("alex", {"en"})}, .psap = {.caller_services = {"127.0.0.1"}}});
  dial({.user = "dana", .spoken = "en", .accepts = kVoice}, "urn:service:sos",
       "Call-Info: <sip:own@127.0.0.1:5070>;purpose=relay\n");
  take_call("alex");
  hang_up(take_call("own"));
  pass(5min);
  EXPECT_EQ(line_of("own"), nullptr) << "it has done its work, and is not needed";
}

TEST_F(Understanding, TheCallerStaysWithADispatcherWhomTheAgentAdded) {
  centre.configure({.agents = {agent_at("alex")}});
  const Line& dana = call("dana");
  Line& alex = take_call("alex");
  add_party(centre, party_of(dana)->conference(), {Target::Kind::uri, "sip:fire@127.0.0.1:5070"}, "", false);
  pass();
  Line& fire = take_call("fire");
  EXPECT_TRUE(leg_of(fire).routing.catches_up);
  hang_up(alex);
  pass(5min);
  EXPECT_EQ(dana.state, Line::State::connected);
  EXPECT_EQ(line_of("alex"), nullptr);
  hang_up(fire);
  pass(10s);
  EXPECT_EQ(dana.state, Line::State::over);
}

TEST_F(Understanding, ATransferByKeyFindsQueuesAndAgentsOrFailsAndLeavesNothing) {
  centre.configure({.agents = {agent_at("alex", {}, {"emergency"}), agent_at("pat", {}, {"police"})},
                    .queues = {{"police", {"200"}}, {"night", {"300"}}}});
  const Line& dana = call("dana");
  Line& alex = take_call("alex");
  EXPECT_EQ(refer(alex, "sip:102@127.0.0.1"), 404);
  EXPECT_EQ(refer(alex, "sip:300@127.0.0.1"), 480);
  hang_up(alex);
  EXPECT_EQ(focus.directory().all().size(), 1U);

  Line& again = take_call("alex");
  EXPECT_EQ(refer(again, "sip:200@127.0.0.1"), 200);
  hang_up(again);
  EXPECT_THAT(leg_of(dana).routing.card, HasSubstr("Please wait"));
  Line& pat = take_call("pat");
  EXPECT_EQ(refer(pat, "sip:ALEX@127.0.0.1"), 200);
  hang_up(pat);
  EXPECT_EQ(take_call("alex").conference, dana.conference);
}

TEST_F(Understanding, ALostLineIsToldInTextAndInTheBye) {
  centre.configure({.agents = {agent_at("alex")}});
  for (const bool lost : {true, false}) {
    Line& dana = call("dana");
    const Line& alex = take_call("alex", kVoice);
    lost ? vanish(dana) : hang_up(dana);
    EXPECT_EQ(leg_of(alex).told.find("line was lost") != std::string::npos, lost);
    pass(10s);
    EXPECT_EQ(alex.heard.back().method, "BYE");
    EXPECT_EQ(alex.heard.back().headers.has("Reason"), lost);
    EXPECT_EQ(centre.history().back().ending, lost ? "the caller's line was lost" : "the caller hung up");
  }
}

TEST_F(Understanding, TheGreetingIsInTheCallersLanguageAndMediumAndComesOnce) {
  Phrases spanish{.language = "es", .greeting_sound = beeps(1), .first_question_sound = beeps(3)};
  spanish.texts[static_cast<std::size_t>(Phrase::greeting)] = "Emergencias.";
  spanish.texts[static_cast<std::size_t>(Phrase::first_question)] = "¿Dónde?";
  centre.configure({.agents = {agent_at("alex"), agent_at("bea")}, .messages = {spanish}});
  const Line& dana =
      *dial({.user = "dana", .spoken = "es", .accepts = {{true, true, false}}}, "urn:service:sos");
  Line& alex = take_call("alex");
  EXPECT_EQ(leg_of(dana).routing.card, "Emergencias. ¿Dónde?");
  for (const Recording& sound : {beeps(1), beeps(3), Recording()}) {
    EXPECT_EQ(leg_of(dana).routing.sound, sound);
    pass(4s);
  }
  vanish(alex);
  take_call("bea");
  EXPECT_EQ(leg_of(dana).routing, mixer::Routing());
}

TEST_F(Understanding, ARelaysInterpreterWhoHangsUpIsReplacedAndBothSidesAreTold) {
  centre.configure({.agents = {agent_at("ivy"), agent_at("joe")},
                    .relay = {.domain = "relay.example", .gateways = {address_of("x")}}});
  const Line& dana = call("dana", "sip:5550100@relay.example");
  Line& ivy = take_call("ivy");
  const Line& shop = take_call("5550100", kVoice);
  hang_up(ivy);
  EXPECT_THAT(leg_of(dana).told, HasSubstr("The interpreter has left."));
  EXPECT_NE(leg_of(shop).routing.sound, nullptr);
  take_call("joe");
  EXPECT_EQ(leg_of(shop).routing.sound, nullptr);
}

TEST_F(Understanding, ATrustedPriorityMarkGoesFirstInARelaysQueue) {
  centre.configure({.agents = {agent_at("ivy")},
                    .relay = {.domain = "relay.example",
                              .gateways = {address_of("x")},
                              .emergency_routes = {address_of("psap")}}});
  set("ivy", Presence::paused);
  call("ann", "sip:5550100@relay.example");
  const Line& back = *dial({.user = "psap", .accepts = kVoice}, "sip:relay-interpreter@127.0.0.1",
                           "Priority: psap-callback\n");
  set("ivy", Presence::on);
  EXPECT_EQ(ringing("ivy").conference, back.conference);
}

TEST_F(Understanding, CodesAreForAgentsAlone) {
  centre.configure({.agents = {agent_at("alex")}});
  EXPECT_EQ(dial({.user = "ann", .accepts = kVoice}, "sip:*10@127.0.0.1"), nullptr);
  const Line& alex = call("alex", "sip:*10@127.0.0.1");
  EXPECT_THAT(leg_of(alex).told, HasSubstr("You are logged off."));
  pass(AgentCodes::kLength);
  EXPECT_EQ(alex.state, Line::State::over);
  call("dana");
  EXPECT_EQ(line_of("alex"), nullptr);
  call("alex", "sip:*11@127.0.0.1");
  pass(AgentCodes::kLength);
  EXPECT_NO_THROW(ringing("alex"));
}

TEST_F(Understanding, ACallerOnTheMoveIsReportedAtMostEveryFiveSecondsAndLastOfAll) {
  centre.configure({.agents = {agent_at("alex")}, .psap = {.greeting = false, .first_question = false}});
  Line& dana = call("dana");
  const Line& alex = take_call("alex");
  EXPECT_THAT(leg_of(alex).told, IsEmpty());
  for (const double latitude : {51, 52, 53}) {
    const sip::Part pidf = Location{.position = {{.latitude = latitude, .longitude = 1}}}.to_pidf("pres:a@b");
    request(dana, "UPDATE", "Content-Type: application/pidf+xml\n\n" + pidf.content);
  }
  EXPECT_THAT(std::exchange(leg_of(alex).told, ""), HasSubstr("Location: 51.0"));
  pass(Briefing::kLocationSpacing);
  EXPECT_THAT(leg_of(alex).told, testing::AllOf(HasSubstr("New location: 53.0"), Not(HasSubstr("52.0"))));
  EXPECT_THAT(alex.heard.back().body, HasSubstr("53.000000"));
}

}  // namespace
}  // namespace tercet::services
