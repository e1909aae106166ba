// The lines that are made of alerts and Additional Data.
#include "control/services/caller/caller_data.hpp"

#include <gmock/gmock.h>

namespace tercet::services {
namespace {

class CallerData : public testing::Test {
 protected:
  using Shown = std::vector<std::string>;

  Shown after(const std::string& type, const std::string& body, const std::string& call_info = "") {
    sip::Message message{.method = "INVITE"};
    message.set_body(type, body);
    message.headers.add("Call-Info", call_info);
    context_.merge(message, false);
    Shown lines;
    for (const Fact& fact : read_caller_data(context_)) lines.push_back(fact.kind + "| " + fact.text);
    return lines;
  }

  Shown after_block(const std::string& name, const std::string& inner, std::string space = "") {
    const std::string element = "EmergencyCallData." + name;
    if (space.empty()) space = "urn:ietf:params:xml:ns:EmergencyCallData:" + name;
    return after("application/" + element + "+xml",
                 "<" + element + " xmlns='" + space + "'>" + inner + "</" + element + ">");
  }

  focus::CallContext context_;
};

TEST_F(CallerData, CommentsAddUpAndComeBeforeTheRest) {
  after_block("DeviceInfo", "<DeviceMfgr>Old</DeviceMfgr>");
  after_block("DeviceInfo",
              "<DeviceClassification>smart-phone-app</DeviceClassification><DeviceMfgr>Acme</DeviceMfgr>");
  after_block("Comment",
              "<DataProviderReference>r@x</DataProviderReference><Comment>Deaf,\n<!-- c -->uses "
              "<![CDATA[<ASL>]]></Comment>");
  EXPECT_EQ(
      after_block(
          "Comment",
          "<Comment>Dog</Comment><Comment>&#1;</Comment><x:Comment xmlns:x='urn:example:v'>no</x:Comment>",
          "urn:misspelt"),
      (Shown{"comment| Deaf, uses <ASL>", "comment| Dog", "device| smart-phone-app; maker: Acme"}));
}

TEST_F(CallerData, AnAlertIsALineForEachInfoAndAnExerciseSaysSoFirst) {
  EXPECT_EQ(
      after("application/EmergencyCallData.cap+xml",
            "<alert xmlns='urn:oasis:names:tc:emergency:cap:1.2'><sender>s7</sender><status>Exercise</status>"
            "<msgType>Alert</msgType><info><event>Smoke</event><severity>Severe</severity>"
            "<parameter><valueName>ppm</valueName><value>400</value></parameter></info>"
            "<info><event>Humo</event></info></alert>"),
      (Shown{"alert| Exercise; Smoke; severity: Severe; sender: s7; values: ppm 400",
             "alert| Exercise; Humo; sender: s7"}));
}

TEST_F(CallerData, AnAlertThatIsBrokenStillShows) {
  const std::string type = "application/EmergencyCallData.cap+xml";
  after(type, "<alert><info><event>Flood</event><headline>Cel");
  after(type, "Pump 3 has failed");
  EXPECT_EQ(after(type, "<alert/>"), (Shown{"alert| Flood; Cel… (only partly read)",
                                            "alert| Pump 3 has failed", "alert| It could not be read."}));
}

TEST_F(CallerData, ASubscribersAddressIsNotTakenForTheCallersPlace) {
  EXPECT_EQ(
      after_block(
          "SubscriberInfo",
          "<SubscriberData><vcard xmlns='urn:ietf:params:xml:ns:vcard-4.0'><fn><text>Ann Lee</text></fn>"
          "<adr><parameters><type><text>home</text></type></parameters><street>3 Elm</street>"
          "<locality>York</locality></adr></vcard></SubscriberData>"),
      Shown{"subscriber| Ann Lee; address on file: 3 Elm York"});
}

TEST_F(CallerData, BlocksAndRemarksInsideALocationAreFound) {
  EXPECT_EQ(
      after("application/pidf+xml",
            "<presence><geopriv><location-info><speed>24</speed></location-info><provided-by>"
            "<EmergencyCallDataReference purpose='EmergencyCallData.DeviceInfo' ref='https://d.example/1'/>"
            "<EmergencyCallDataValue><EmergencyCallData.Comment><Comment>Gate code 12</Comment>"
            "</EmergencyCallData.Comment></EmergencyCallDataValue></provided-by></geopriv></presence>"),
      (Shown{"comment| Gate code 12", "reference| DeviceInfo at https://d.example/1",
             "other| With the location: speed: 24"}));
}

TEST_F(CallerData, WhatHasNoReaderIsStillNamed) {
  after("application/EmergencyCallData.VEDS+xml",
        "<c:Crash xmlns:c='urn:example:car'><c:Airbag>true</c:Airbag></c:Crash>");
  after("application/EmergencyCallData.eCall.MSD", "\1\2\3");
  EXPECT_EQ(after("application/x-ring", "loud", "<https://d.example/2>;purpose=EmergencyCallData.Comment"),
            (Shown{"reference| Comment at https://d.example/2", "other| VEDS: Airbag: true",
                   "other| eCall.MSD: 3 bytes that cannot be shown", "other| Left out: application/x-ring"}));
}

TEST_F(CallerData, LinesAreBoundedInLengthAndNumber) {
  std::string comments;
  for (std::size_t i = 0; i < kMaxFacts + 2; ++i)
    comments += "<Comment>" + std::to_string(i) + std::string(3000, 'x') + "</Comment>";
  const Shown lines = after_block("Comment", comments);
  ASSERT_EQ(lines.size(), kMaxFacts + 1);
  EXPECT_THAT(lines[0], testing::AllOf(testing::StartsWith("comment| 2x"), testing::EndsWith("x…"),
                                       testing::SizeIs(testing::Le(kMaxFactBytes))));
  EXPECT_EQ(lines.back(), "comment| … and 2 earlier");
}

}  // namespace
}  // namespace tercet::services
