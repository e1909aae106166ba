// What is kept of a call's references and parts, and so passed on.
#include "control/focus/call_context.hpp"

#include <gmock/gmock.h>

namespace tercet::focus {
namespace {

class PassedOn : public testing::Test {
 protected:
  using Texts = std::vector<std::string>;

  static constexpr std::string_view kComment = "application/EmergencyCallData.Comment+xml";
  static constexpr std::string_view kDevice = "application/EmergencyCallData.DeviceInfo+xml";
  static constexpr const char* kOak = "<presence><civicAddress><RD>Oak</RD></civicAddress></presence>";

  static sip::Part part(std::string_view type, const std::string& id, const std::string& content = "<a/>") {
    sip::Part made = sip::make_part(type, content);
    if (!id.empty()) made.headers.add("Content-ID", id);
    return made;
  }

  void receive(bool trusted, const std::vector<sip::Header>& headers,
               const std::vector<sip::Part>& parts = {}) {
    sip::Message message{.method = "INVITE"};
    message.headers.all() = headers;
    if (!parts.empty()) sip::set_parts(message, parts);
    context_.merge(message, trusted);
  }

  [[nodiscard]] Texts values(std::string_view name) const {
    const std::vector<std::string_view> all = context_.headers().list(name);
    return {all.begin(), all.end()};
  }

  /// The content of the part that each value of a header points to.
  [[nodiscard]] Texts targets(std::string_view name) const {
    Texts contents;
    for (const std::string& value : values(name)) {
      const auto found = std::ranges::find(context_.parts(), content_id_in(value), content_id_of);
      contents.push_back(found != context_.parts().end() ? found->content : "nothing");
    }
    return contents;
  }

  CallContext context_;
};

TEST_F(PassedOn, AStrangerNeitherSteersAPhoneNorNamesTheCall) {
  for (const std::string value :
       {"<sip:x@h>;answer-after=0", "<https://h/p.png>;purpose=icon", "<https://h/>;purpose=info",
        "<urn:emergency:uid:incidentid:abc:h>;purpose=emergency-IncidentId",
        "<urn:x:y>;PURPOSE=\"EMERGENCY-CALLID\"", "<https://h/e>;purpose=emergency-eido",
        "<https://h/;Answer-After=0>;purpose=EmergencyCallData.Comment",
        "<file:///x>;purpose=EmergencyCallData.Comment",
        "<https://h/>;purpose=\"EmergencyCallData.x;y=0\""}) {
    receive(false, {{"Call-Info", value}, {"Priority", "emergency"}, {"Resource-Priority", "esnet.0"}});
    EXPECT_TRUE(context_.headers().all().empty()) << value;
  }
  receive(
      false, {},
      {part(kComment, "<answer-after=0@h>"), part("application/EmergencyCallData.answer-after", "<a@h>")});
  EXPECT_EQ(values("Call-Info"), Texts{});
  EXPECT_EQ(context_.parts().size(), 2U);
}

TEST_F(PassedOn, AStrangersDataAndServiceGoOnWithoutTheirParameters) {
  receive(false,
          {{"Call-Info", "<https://h/d>;answer-after=0;purpose=EmergencyCallData.DeviceInfo;purpose=icon"},
           {"Call-Info", "<sip:vrs@h;maddr=x?Subject=y>;purpose=relay;auto"},
           {"Geolocation", "<https://lis/1>;loc-src=carrier.example"}});
  EXPECT_EQ(values("Call-Info"),
            (Texts{"<https://h/d>;purpose=EmergencyCallData.DeviceInfo", "<sip:vrs@h>;purpose=relay"}));
  EXPECT_EQ(values("Geolocation"), Texts{"<https://lis/1>"});
}

TEST_F(PassedOn, AStrangersPartsAskNothingOfAPhone) {
  sip::Part picture = part("image/png", "<p@h>");
  picture.headers.add("Content-Disposition", "icon;handling=required");
  picture.headers.add("Alert-Info", "<https://h/ring>");
  receive(false, {}, {picture, part("message/external-body", "<e@h>")});
  ASSERT_EQ(context_.parts().size(), 1U);
  EXPECT_EQ(context_.parts()[0].headers.get("Content-Disposition"), "by-reference;handling=optional");
  EXPECT_FALSE(context_.parts()[0].headers.has("Alert-Info"));
  EXPECT_EQ(context_.left_out(), Texts{"message/external-body"});
}

TEST_F(PassedOn, ATrustedSendersFieldsGoOnMended) {
  receive(true, {{"Call-Info", "urn:emergency:uid:callid:abc:h;purpose=emergency-CallId"},
                 {"Call-Info", "\"Me\" <https://h/a b>;purpose=info;note=two words;=x"},
                 {"Call-Info", "<>;purpose=icon"},
                 {"Geolocation", "https://lis/é;loc-src=carrier.example, <cid:>"},
                 {"Geolocation-Routing", "YES"},
                 {"Resource-Priority", "esnet.1, no good, plain"}});
  EXPECT_EQ(context_.call_id(), "urn:emergency:uid:callid:abc:h");
  EXPECT_EQ(values("Call-Info").size(), 2U);
  EXPECT_EQ(values("Call-Info").back(), "<https://h/a%20b>;purpose=info;note=\"two words\"");
  EXPECT_EQ(values("Geolocation"), Texts{"<https://lis/%C3%A9>;loc-src=carrier.example"});
  EXPECT_EQ(values("Geolocation-Routing"), Texts{"yes"});
  EXPECT_EQ(values("Resource-Priority"), Texts{"esnet.1"});
}

TEST_F(PassedOn, ALocationAndItsReferenceAgreeHoweverTheyCame) {
  for (const auto& [id, reference] : {std::pair("<a@h>", "<cid:a%40h>"),
                                      {"a@h", "cid:a@h"},
                                      {"<cid:a@h>", "<CID:a@h>"},
                                      {"<a b@h>", "<cid:a b@h>"},
                                      {"", ""},
                                      {"<a@h>", "<cid:other@h>"}}) {
    context_ = {};
    receive(false, {{"Geolocation", reference}}, {part(kLocation, id, kOak)});
    EXPECT_EQ(targets("Geolocation"), Texts{kOak}) << id;
  }
}

TEST_F(PassedOn, TheLocationThatGeolocationNamesIsFirstWhateverItsLabel) {
  receive(false, {{"Geolocation", "<cid:b@h>"}},
          {part(kLocation, "<a@h>"), part("application/octet-stream", "<b@h>", kOak)});
  EXPECT_EQ(targets("Geolocation"), (Texts{kOak, "<a/>"}));
  EXPECT_EQ(context_.parts().at(0).type(), kLocation);
}

TEST_F(PassedOn, AContentIdThatIsUsedAgainLosesNothingAndMisnamesNothing) {
  receive(true, {{"Call-Info", "<cid:1@h>;purpose=EmergencyCallData.Comment"}},
          {part(kComment, "<1@h>", "first")});
  receive(true, {{"Call-Info", "<cid:1@h>;purpose=EmergencyCallData.DeviceInfo"}},
          {part(kDevice, "<1@h>", "device")});
  receive(true, {{"Geolocation", "<cid:1@h>"}}, {part(kLocation, "<1@h>", kOak)});
  receive(true, {}, {part(kComment, "<1@h>", "second")});
  receive(true, {}, {part(kComment, "<1@h>", "second")});
  EXPECT_EQ(targets("Geolocation"), Texts{kOak});
  ASSERT_EQ(targets("Call-Info"), (Texts{"device", "first", "second"}));
  EXPECT_EQ(purpose_of(values("Call-Info")[0]), "EmergencyCallData.DeviceInfo");
  EXPECT_EQ(purpose_of(values("Call-Info")[1]), "EmergencyCallData.Comment");
}

TEST_F(PassedOn, TheLargestPartGoesFirstAndIsNamed) {
  receive(true, {},
          {part(kLocation, "<l@h>", kOak), part(kComment, "<c@h>", "small"),
           part(kDevice, "<d@h>", std::string(CallContext::kMaxBytes, 'x'))});
  EXPECT_EQ(targets("Geolocation"), Texts{kOak});
  EXPECT_EQ(targets("Call-Info"), Texts{"small"});
  EXPECT_EQ(context_.left_out(), Texts{sip::lowercase(kDevice)});
}

TEST_F(PassedOn, ReferencesAreBoundedAndIdentifiersStay) {
  for (const std::size_t padding : {0, 3000}) {
    context_ = {};
    receive(true, {{"Call-Info", "<urn:x:incident>;purpose=emergency-IncidentId"}});
    for (int i = 0; i < 200; ++i) {
      const std::string url = "<https://h/" + std::string(padding, 'x') + std::to_string(i) + ">";
      receive(false, {{"Call-Info", url + ";purpose=EmergencyCallData.Comment"}});
    }
    std::string head;
    context_.headers().write(head);
    EXPECT_LE(head.size(), CallContext::kMaxReferenceBytes);
    EXPECT_LE(values("Call-Info").size(), CallContext::kMaxReferences);
    EXPECT_THAT(values("Call-Info").back(), testing::HasSubstr("199>"));
    EXPECT_EQ(context_.incident_id(), "urn:x:incident");
  }
}

TEST_F(PassedOn, ALighterLoadHasNoReferenceWithoutItsPart) {
  receive(
      true,
      {{"Call-Info", "<urn:x:call>;purpose=emergency-CallId"}, {"Geolocation", "<cid:l@h>, <https://lis/1>"}},
      {part(kLocation, "<l@h>", kOak), part(kComment, "<c@h>")});
  const CallContext whole = context_;
  context_ = whole.location_only();
  EXPECT_EQ(context_.parts().size(), 1U);
  EXPECT_EQ(values("Call-Info"), Texts{"<urn:x:call>;purpose=emergency-CallId"});
  context_ = whole.without_parts();
  EXPECT_EQ(values("Geolocation"), Texts{"<https://lis/1>"});
  EXPECT_EQ(values("Call-Info"), Texts{"<urn:x:call>;purpose=emergency-CallId"});
}

TEST(PriorityMarks, CountOnlyFromATrustedSender) {
  for (const auto& [name, value] : {std::pair("Priority", "Emergency"),
                                    {"Priority", "psap-callback"},
                                    {"Resource-Priority", "ets.0, esnet.1"},
                                    {"Accept-Contact", "*;priority=\"emergency\""},
                                    {"Contact", "<sip:a@h>;+sip.priority=\"#>=40\""}}) {
    sip::Headers headers;
    headers.add(name, value);
    EXPECT_TRUE(has_priority(headers, true)) << value;
    EXPECT_FALSE(has_priority(headers, false)) << value;
  }
  sip::Headers ordinary;
  ordinary.add("Priority", "urgent");
  EXPECT_FALSE(has_priority(ordinary, true));
}

}  // namespace
}  // namespace tercet::focus
