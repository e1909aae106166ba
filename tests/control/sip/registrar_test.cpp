// Bindings, and calls to the phones that have made them.
#include <gmock/gmock.h>

#include "tests/support/phone_bench.hpp"

namespace tercet::sip {
namespace {

using test::Phone;
using testing::ElementsAre;
using testing::HasSubstr;

class Registering : public testing::Test, protected test::PhoneBench {
 protected:
  /// Calls alex, and returns the INVITEs that go out.
  std::vector<Outgoing> ring(const std::string& uri = "sip:alex@psap.example") {
    const std::string user = "caller" + std::to_string(scripts.size());
    feed(scripts.emplace_back(test::Script{.user = user, .uri = uri}).request("INVITE", test::with_sdp()));
    return take("INVITE");
  }
  std::vector<std::string> bound() {
    std::vector<std::string> contacts;
    for (const Binding& each : registrar().bindings("alex")) contacts.push_back(each.contact);
    return contacts;
  }
  static std::string outbound(const Phone& phone, int reg_id) {
    return "Supported: outbound, path\n" +
           phone.contact(";+sip.instance=\"<urn:uuid:1>\";reg-id=" + std::to_string(reg_id));
  }

  Phone desk;
  Phone mobile{.source = "198.51.100.7:40000", .own = "10.0.0.5:5060"};
  Phone laptop{
      .source = "198.51.100.8:41000", .own = "10.0.0.6:5060", .transport = Transport::tcp, .connection = 7};
};

TEST_F(Registering, ABindingLastsAsLongAsWasGrantedAndARefreshRenewsIt) {
  EXPECT_EQ(enrol(desk, "Expires: 30\n" + desk.contact(";expires=60")).headers.get("Contact"),
            "<sip:alex@192.0.2.1:5060>;expires=60");
  run(50s);
  EXPECT_THAT(enrol(desk, "").headers.get("Contact"), testing::EndsWith("expires=10")) << "a query";
  EXPECT_THAT(enrol(desk, "Expires: 99999999999999\n" + desk.contact()).headers.get("Contact"),
              testing::EndsWith("expires=3600"));
  run(3599s);
  EXPECT_EQ(registrar().devices("alex").size(), 1U);
  run(1s);
  EXPECT_TRUE(ring().empty());
  EXPECT_THAT(take_one("480").headers.get("Warning"), HasSubstr("no phone is registered"));
  EXPECT_EQ(conferences(), 0U);
}

TEST_F(Registering, OnlyTheAccountItselfMayBindItsAddressEvenFromATrustedNetwork) {
  Phone wrong{.source = "127.0.0.1:5070", .password = "guess"};
  Phone other{.login = "sam"};
  Phone foreign{.to = "sip:alex@elsewhere.example"};
  EXPECT_EQ(enrol(wrong).status, 401);
  EXPECT_EQ(enrol(other).status, 403);
  EXPECT_EQ(enrol(foreign).status, 404);
  EXPECT_TRUE(bound().empty());
  for (const char* to :
       {"sip:alex@PSAP.example;user=ip", "sip:%61lex@127.0.0.1", "sips:alex@psap.example:5060"}) {
    Phone right{.call_id = to, .to = to, .login = "alex@psap.example"};
    EXPECT_EQ(enrol(right).status, 200) << to;
  }
  EXPECT_THAT(bound(), ElementsAre(desk.uri()));
}

TEST_F(Registering, APhoneThatRegisteredWithMd5IsOfferedThatFirstForItsCallsToo) {
  const auto first_offered = [&](const std::string& source) {
    test::Script script{.user = "alex", .source = source};
    feed(script.request("INVITE", test::with_sdp()), Transport::udp, source);
    return std::string(take_one("401").headers.get("WWW-Authenticate"));
  };
  enrol(desk);
  EXPECT_THAT(first_offered(desk.source), testing::EndsWith("MD5"));
  EXPECT_THAT(first_offered("192.0.2.9:5060"), testing::EndsWith("SHA-256"));
}

TEST_F(Registering, ABadRequestNamesItsFaultAndChangesNothing) {
  enrol(desk);
  const std::string good = "Contact: <sip:new@192.0.2.1>\n";
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {"Contact: *\n", 400, "Expires: 0"},
      {"Expires: 0\nContact: *\n" + good, 400, "alone"},
      {good + "Contact: <mailto:alex@example.org>\n", 400, "sip or sips"},
      {good + "Path: <>\n", 400, "Path"},
      {good + outbound(desk, 1), 400, "reg-id"},
      {"Contact: <sip:" + std::string(1024, 'a') + "@192.0.2.1>\n", 513, "too long"},
      {"Via: SIP/2.0/UDP 10.0.0.5\n" + outbound(desk, 1), 439, "outbound"}};
  for (const auto& [headers, status, cause] : cases) {
    const Message response = enrol(desk, headers);
    EXPECT_EQ(response.status, status) << headers;
    EXPECT_THAT(response.headers.get("Warning"), HasSubstr(cause));
  }
  desk.cseq = 0;
  EXPECT_EQ(enrol(desk, desk.contact(";expires=0")).status, 500) << "it was overtaken";
  EXPECT_THAT(bound(), ElementsAre(desk.uri()));
  EXPECT_FALSE(enrol(mobile, "Expires: 0\nContact: *\n").headers.has("Contact"));
  EXPECT_TRUE(bound().empty());
}

TEST_F(Registering, TheStalestBindingGivesWayToTheEleventh) {
  for (int port = 5000; port < 5030; ++port) {
    Phone restarted{.source = "192.0.2.2:" + std::to_string(port)};
    enrol(desk);
    EXPECT_EQ(enrol(restarted).status, 200);
  }
  EXPECT_EQ(bound().size(), 10U);
  EXPECT_THAT(bound(), testing::IsSupersetOf({"sip:alex@192.0.2.1:5060", "sip:alex@192.0.2.2:5029"}));
}

TEST_F(Registering, APhoneThatHasMovedKeepsItsNewAddressWhenItRemovesTheOld) {
  const std::string instance = ";+sip.instance=\"<urn:uuid:1>\"";
  for (const std::string& parameters : {instance, instance + ";reg-id=1"}) {
    enrol(mobile, "Expires: 0\nContact: *\n");
    enrol(mobile, mobile.contact(parameters));
    enrol(mobile,
          "Contact: <sip:alex@198.51.100.7>" + parameters + "\n" + mobile.contact(parameters + ";expires=0"));
    EXPECT_THAT(bound(), ElementsAre("sip:alex@198.51.100.7")) << parameters;
  }
  enrol(desk, "Contact: <sip:new@192.0.2.1>" + instance + "\n");
  enrol(desk, desk.contact(instance + ";expires=0"));
  EXPECT_THAT(bound(), testing::Contains("sip:new@192.0.2.1"));
}

TEST_F(Registering, TwinsBehindDifferentNatsDoNotRemoveEachOther) {
  Phone twin{.source = "203.0.113.9:40000", .own = mobile.own};
  enrol(mobile);
  enrol(twin);
  EXPECT_EQ(bound().size(), 2U);
  enrol(twin, twin.contact(";expires=0"));
  EXPECT_EQ(ring().at(0).flow.remote.to_string(), mobile.source);
}

TEST_F(Registering, BehindNatAllGoesWhereThePhoneCameFromAndTheWayIsKeptOpen) {
  mobile.via_parameters = "";
  EXPECT_EQ(exchange(mobile, register_request(mobile, "")).flow.remote.to_string(), mobile.source);
  enrol(mobile);
  enrol(desk);
  run(1min);
  const auto pings = take("ping");
  EXPECT_EQ(pings.size(), 3U);
  for (const Outgoing& each : pings) EXPECT_EQ(each.flow.remote.to_string(), mobile.source);
  reply_from(mobile, ring().at(1).message, 200);
  EXPECT_EQ(take("ACK").at(0).flow.remote.to_string(), mobile.source);
}

TEST_F(Registering, AllPhonesRingWithOneOfferAndTheFirstToAnswerStopsTheOthers) {
  for (Phone* phone : {&desk, &mobile, &laptop}) enrol(*phone);
  const auto invites = ring();
  ASSERT_EQ(invites.size(), 3U);
  EXPECT_EQ(invites[0].flow.connection, 7U);
  EXPECT_EQ(invites[1].message.uri, mobile.uri());
  EXPECT_EQ(invites[0].message.body, invites[2].message.body);
  reply_from(laptop, invites[0].message, 180);
  reply_from(mobile, invites[1].message, 200);
  EXPECT_EQ(take("200").size(), 1U);
  EXPECT_THAT(take_one("CANCEL").headers.get("Reason"), HasSubstr("cause=200"));
  reply_from(desk, invites[2].message, 200);  // With the same tag, even.
  EXPECT_EQ(take_one("BYE").uri, desk.uri());
  EXPECT_EQ(media.legs.size(), 2U);
}

TEST_F(Registering, TheCallerHearsOfABusyPhoneAndNotOfOneThatIsGone) {
  enrol(desk);
  enrol(mobile);
  const auto invites = ring();
  reply_from(mobile, invites.at(0).message, 486);
  EXPECT_EQ(conferences(), 1U);
  reply_from(desk, invites.at(1).message, 404);
  EXPECT_EQ(take("486").size(), 1U);
  EXPECT_EQ(conferences(), 0U);
}

TEST_F(Registering, AClosedConnectionIsOpenedAgainOnlyToWhereItCameFrom) {
  Phone nearby{.user = "sam",
               .source = "192.0.2.3:42000",
               .own = "192.0.2.3:5062",
               .transport = Transport::tcp,
               .connection = 8};
  EXPECT_THAT(enrol(laptop).headers.get("Contact"), testing::EndsWith("expires=120"));
  enrol(nearby);
  closed = {7, 8};
  EXPECT_TRUE(ring().empty());
  EXPECT_THAT(take_one("480").headers.get("Warning"), HasSubstr("connection has closed"));
  EXPECT_EQ(ring("sip:sam@psap.example").at(0).flow.remote.to_string(), nearby.own);
}

TEST_F(Registering, ACallFollowsItsPhoneToANewConnection) {
  enrol(laptop);
  reply_from(laptop, ring().at(0).message, 200);
  scripts.back().follow(take_one("200"));
  closed = {7};
  laptop.connection = 9;
  laptop.source = "198.51.100.8:41001";
  enrol(laptop);
  feed(scripts.back().request("BYE"));
  EXPECT_EQ(take("BYE").at(0).flow.connection, 9U);
}

TEST_F(Registering, OneFlowOfAPhoneIsTriedAtATimeByItsPath) {
  Phone second{.source = "192.0.2.20:5060"};
  const std::string behind = "Via: SIP/2.0/UDP 10.0.0.5\n";
  enrol(desk, behind + "Path: <sip:a@192.0.2.1;lr;ob>\n" + outbound(mobile, 1));
  const Message bound_too = enrol(second, behind + "Path: <sip:b@192.0.2.20;lr;ob>\n" + outbound(mobile, 2));
  EXPECT_EQ(bound_too.headers.get("Require"), "outbound");
  EXPECT_EQ(bound_too.headers.get("Path"), "<sip:b@192.0.2.20;lr;ob>");
  const auto invites = ring();
  ASSERT_EQ(invites.size(), 1U);
  EXPECT_EQ(invites[0].message.headers.get("Route"), "<sip:b@192.0.2.20;lr;ob>");
  reply(invites[0].message, 430);
  const Message next = take_one("INVITE");
  EXPECT_EQ(next.headers.get("Route"), "<sip:a@192.0.2.1;lr;ob>");
  reply(next, 430);
  EXPECT_EQ(take("480").size(), 1U);
}

TEST_F(Registering, ASipsCallRingsOnlyOverTls) {
  enrol(desk);
  EXPECT_TRUE(ring("sips:alex@psap.example").empty());
  EXPECT_THAT(take_one("480").headers.get("Warning"), HasSubstr("over TLS"));
  laptop.transport = Transport::tls;
  enrol(laptop);
  const auto secure = ring("sips:alex@psap.example");
  ASSERT_EQ(secure.size(), 1U);
  EXPECT_THAT(secure[0].message.body, HasSubstr("a=crypto"));
  EXPECT_THAT(ring().at(0).message.body, testing::Not(HasSubstr("a=crypto"))) << "the desk phone gets it too";
}

TEST_F(Registering, ARestoredBindingHasNoConnectionSinceItsNumberIsAnothers) {
  enrol(desk);
  enrol(laptop);
  const std::span<const Binding> saved = registrar().bindings("alex");
  test::PhoneBench restarted;
  restarted.registrar().restore("alex", {saved.begin(), saved.end()});
  const std::vector<Device> devices = restarted.registrar().devices("alex");
  ASSERT_EQ(devices.size(), 1U);
  EXPECT_EQ(devices[0].target, desk.uri());
}

}  // namespace
}  // namespace tercet::sip
