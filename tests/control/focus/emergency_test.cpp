// What every emergency call is forgiven, however it was dialled.
#include <gmock/gmock.h>

#include "tests/support/phone_bench.hpp"

namespace tercet::focus {
namespace {

using test::Script;

services::Settings with_own_number() {
  services::Settings settings{.agents = {test::agent("alex")}};
  settings.queues = {{.name = "emergency", .emergency = true},
                     {.name = "relay"},
                     {.name = "triple", .answers = {"000"}, .emergency = true},
                     {.name = "advice", .answers = {"101"}}};
  return settings;
}

std::string located_at(std::string_view point) {
  return "Content-Type: application/pidf+xml\n\n<presence xmlns='urn:ietf:params:xml:ns:pidf'><tuple "
         "id='a'><status>"
         "<geopriv xmlns='urn:ietf:params:xml:ns:pidf:geopriv10'><location-info>"
         "<Point xmlns='http://www.opengis.net/gml'><pos>" +
         std::string(point) + "</pos></Point></location-info></geopriv></status></tuple></presence>";
}

class Emergencies : public testing::Test, protected test::PhoneBench {
 protected:
  Emergencies() : PhoneBench({}, with_own_number()) {}

  int status_of(const std::string& request) {
    sent.clear();
    feed(request);
    const auto final =
        std::ranges::find_if(sent, [](const Outgoing& each) { return each.message.status >= 200; });
    return final != sent.end() ? final->message.status : 0;
  }
  Script& caller(const std::string& uri) {
    return scripts.emplace_back(Script{.user = "caller" + std::to_string(scripts.size()), .uri = uri});
  }
  Conference& only_conference() { return *focus.directory().all().begin()->second; }
};

TEST_F(Emergencies, AreForgivenTheSameWhateverMakesThemOne) {
  const std::string hasty = "Supported: timer\nSession-Expires: 60\n" + test::with_sdp();
  for (const char* uri :
       {"sip:112@127.0.0.1", "sip:000@127.0.0.1", "tel:000", "sip:0-0-0;phone-context=+61@h"}) {
    Script& script = caller(uri);
    EXPECT_EQ(status_of(script.request("INVITE", hasty)), 200) << uri;
    script.follow(sent.front().message);
    script.uri = sip::uri_of(take("200").at(0).message.headers.get("Contact")).value().address();
    feed(script.request("ACK"));
    EXPECT_EQ(status_of(script.request("INVITE", hasty)), 200) << "a refresh of " << uri;
    EXPECT_EQ(status_of(caller(uri).request("INVITE", "a stray line\n" + test::with_sdp())), 200) << uri;
  }
  EXPECT_EQ(status_of(caller("sip:101@127.0.0.1").request("INVITE", "Priority: emergency\n" + hasty)), 200);
  EXPECT_EQ(status_of(caller("sip:101@127.0.0.1").request("INVITE", hasty)), 422);
}

TEST_F(Emergencies, HaveTheReserveToThemselves) {
  media.overloaded = true;
  EXPECT_EQ(status_of(caller("urn:service:test.sos").request("INVITE", test::with_sdp())), 503);
  EXPECT_EQ(status_of(caller("sip:000@127.0.0.1").request("INVITE", test::with_sdp())), 200);
}

TEST_F(Emergencies, AnAlertWithoutTextStartsACallAndANotificationDoesNot) {
  const std::string reference = "Call-Info: <https://alerts.example/1>;purpose=EmergencyCallData.cap\n";
  const std::string alert = "Content-Type: application/EmergencyCallData.cap+xml\n\n<alert/>";
  const std::vector<std::tuple<std::string, std::string, std::size_t>> cases{
      {"urn:service:sos", alert, 1},
      {"sip:000@127.0.0.1", "Content-Type: application/cap+xml\n\n<alert/>", 1},
      {"sip:101@127.0.0.1", alert, 1},
      {"urn:service:sos", reference, 1},
      {"urn:service:sos", located_at("1 2"), 1},
      {"urn:service:sos", reference + "Content-Type: application/im-iscomposing+xml\n\n<isComposing/>", 0}};
  for (const auto& [uri, rest, calls] : cases) {
    const std::size_t before = conferences();
    EXPECT_EQ(status_of(caller(uri).request("MESSAGE", rest)), 200) << rest;
    EXPECT_EQ(conferences() - before, calls) << uri << " " << rest;
  }
}

TEST_F(Emergencies, ALocationAloneMovesTheCallerAndLeavesTheMediaAsTheyAre) {
  Script& ann = dial("ann", "sip:101@127.0.0.1");
  EXPECT_EQ(status_of(ann.request("UPDATE", located_at("1 2"))), 200);
  EXPECT_THAT(only_conference().context().parts().at(0).content, testing::HasSubstr("1 2"));
  EXPECT_EQ(status_of(ann.request("INVITE", located_at("3 4"))), 200);
  EXPECT_THAT(take_one("200").body, testing::Not(testing::HasSubstr("m=video")));
  feed(ann.request("ACK"));  // Without the answer that it owes.
  EXPECT_TRUE(take("BYE").empty());
  EXPECT_THAT(only_conference().context().parts().at(0).content, testing::HasSubstr("3 4"));
  EXPECT_TRUE(leg("ann").configs[rtp::Medium::text]);
}

TEST_F(Emergencies, AMalformedFromIsMendedInAllThatWeSend) {
  std::string message = Script{.user = "ann", .uri = "urn:service:sos"}.request("MESSAGE", "\nHelp");
  message.replace(message.find("sip:ann@example"), 7, "sip:Ann Lee");
  feed(message);
  run(1ms);
  EXPECT_THAT(take_one("INVITE").headers.get("From"), testing::HasSubstr("<sip:Ann%20Lee@example.org>"));
  focus.messaging().send(only_conference().caller()->id(), "Where?");
  EXPECT_EQ(take_one("MESSAGE").uri, "sip:Ann%20Lee@example.org");
}

TEST_F(Emergencies, AByeThatTellsOfALostLineIsNoHangUp) {
  struct : Observer {
    void on_left(const Participant& /*party*/, Departure how, const std::string& /*why*/) override {
      last = how;
    }
    Departure last{};
  } seen;
  focus.services().observers.add(seen);
  for (const auto& [reason, how] : {std::pair("Q.850;cause=16", Departure::departed),
                                    {"SIP;cause=200, Q.850 ; cause=41;text=\"a, b\"", Departure::failed},
                                    {"SIP;cause=408", Departure::failed}}) {
    Script& script = caller("sip:room@127.0.0.1");
    sent.clear();
    script.connect(*this);
    feed(script.request("BYE", "Reason: " + std::string(reason) + "\n"));
    EXPECT_EQ(seen.last, how) << reason;
  }
  focus.services().observers.remove(seen);
}

}  // namespace
}  // namespace tercet::focus
