// What is made of a caller's location, languages and needs.
#include <gmock/gmock.h>

#include "control/services/caller/location.hpp"
#include "control/services/queue/matching.hpp"

namespace tercet::services {
namespace {

using testing::ElementsAre;

Location located(const std::string& inner) {
  sip::Message message;
  message.set_body(focus::kLocation,
                   "<presence><gp:location-info>" + inner + "</gp:location-info></presence>");
  focus::CallContext context;
  context.merge(message, true);
  return Location::read(context);
}

TEST(Location, EveryShapeBecomesACentreAndARadius) {
  EXPECT_EQ(located("<gml:Point><gml:pos>-34.4 150.9 24</gml:pos></gml:Point>").position.value().altitude,
            24);
  EXPECT_EQ(located("<Ellipse><pos>1 "
                    "2</pos><semiMajorAxis>70</semiMajorAxis><semiMinorAxis>9</semiMinorAxis></Ellipse>")
                .describe(),
            "1.00000, 2.00000 within 70 m");
  EXPECT_EQ(
      located("<ArcBand><pos>1 2</pos><innerRadius>5</innerRadius><outerRadius>900</outerRadius></ArcBand>")
          .describe(),
      "1.00000, 2.00000 within 900 m");
  // A square of 0.002 degrees across the 180th meridian: 111 m from its centre to each side.
  EXPECT_EQ(located("<Polygon><posList>0 179.9995 0.002 179.9995 0.002 -179.9985 0 -179.9985 0 "
                    "179.9995</posList></Polygon>")
                .describe(),
            "0.00100, -179.99950 within 158 m");
}

TEST(Location, NonsenseIsSaidToBeUnreadable) {
  for (const std::string position : {"91 0", "0 181", "nan nan", "1e999 0", "12", ""})
    EXPECT_TRUE(located("<Point><pos>" + position + "</pos></Point>").unreadable) << position;
}

TEST(Location, WhatIsEnteredReadsBackTheSame) {
  const Location entered{.civic = {{"RD", "A & <B>"}, {"HNO", "3"}, {"FLR", "2"}},
                         .position = {{.latitude = 1.5, .longitude = -2, .radius = 9}}};
  focus::CallContext context;
  context.attach(entered.to_pidf("sip:a@b"), "x@y", "");
  EXPECT_EQ(Location::read(context).describe(), "3 A & <B>, floor 2; 1.50000, -2.00000 within 9 m");
}

Needs needs(const std::string& media, const std::string& accept_contact = "") {
  sip::Message invite;
  invite.headers.add("Accept-Contact", accept_contact);
  invite.set_body(sip::kSdp, "v=0\n" + media);
  return Needs::read(invite);
}

std::string line(const std::string& kind, const std::string& send = "", const std::string& receive = "") {
  return "m=" + kind + " 6000 RTP/AVP 0\na=hlang-send:" + send + "\na=hlang-recv:" + receive + "\n";
}

constexpr MediaSet kSpeechAlone{{true, false, false}};
constexpr MediaSet kVoiceAndText{{true, false, true}};

TEST(Needs, WhatIsStatedForAMediumComesBeforeWhatIsGeneral) {
  const Needs caller =
      needs(line("audio", "sv", "sv") + line("video") + line("text"), R"(*;language="fi,swl")");
  EXPECT_EQ(caller.describe(), "audio sv, video swl, text");
  EXPECT_EQ(needs("a=lang:de\na=lang:gsg\n" + line("video") + line("text")).describe(), "video gsg, text de");
}

Needs needs_by_header(std::string_view name, std::string_view value) {
  sip::Message invite;
  invite.headers.add(name, value);
  return Needs::read(invite);
}

/// Each block is a name and its content.
Needs needs_by_data(const std::vector<std::pair<std::string, std::string>>& blocks) {
  std::vector<sip::Part> parts;
  for (const auto& [name, inner] : blocks) {
    const std::string element = "EmergencyCallData." + name;
    std::string text = "<" + element;
    text.append(">").append(inner).append("</").append(element).append(">");
    parts.push_back(sip::make_part("application/" + element + "+xml", text));
  }
  sip::Message invite;
  sip::set_parts(invite, parts);
  return Needs::read(invite);
}

TEST(Needs, FeatureTagsNameLanguages) {
  for (const auto& [name, value] :
       {std::pair("Contact", R"(<sip:a@h>;language="ase,en")"),
        {"Contact", R"(sip:a@h;Languages="ase, en";video)"},
        {"Contact", R"(<sip:a@h>;+sip.language="<ase>,!fr,en")"},
        {"Accept-Contact", R"(*;language="en";q=0.5, *;language="fr";q=0, *;languages=ase)"}})
    EXPECT_THAT(needs_by_header(name, value).general, ElementsAre("ase", "en")) << value;
  EXPECT_THAT(needs_by_header("Reject-Contact", R"(*;language="fr")").general, ElementsAre());
  EXPECT_THAT(needs_by_header("Accept-Language", "fr").general, ElementsAre());
}

TEST(Needs, ASubscribersLanguagesGoByPreferenceAndBeforeAProviders) {
  const auto lang = [](const std::string& preference, const std::string& tag) {
    return "<lang><parameters><pref><integer>" + preference + "</integer></pref></parameters><language-tag>" +
           tag + "</language-tag></lang>";
  };
  EXPECT_THAT(
      needs_by_data({{"ProviderInfo", "<TypeOfProvider>Client</TypeOfProvider><Language>de</Language>"},
                     {"SubscriberInfo",
                      "<vcard><lang>fi</lang>" + lang("2", "s<!-- c -->v") + lang("1", "<![CDATA[swl]]>") +
                          "<!-- <lang>fr</lang> --><lang xmlns='urn:example:v'>it</lang></vcard>"}})
          .general,
      ElementsAre("swl", "sv", "fi", "de"));
}

TEST(Needs, ARelayGivesItsLanguagesAndContactAndACarrierDoesNot) {
  const auto provider = [](const std::string& type, const std::string& name, const std::string& tag) {
    return std::pair<std::string, std::string>(
        "ProviderInfo", "<DataProviderReference>" + name + "</DataProviderReference><TypeOfProvider>" + type +
                            "</TypeOfProvider><ContactURI>sip:" + name + "@h</ContactURI><Language>" + tag +
                            "</Language>");
  };
  const auto carrier = provider("Telecom Provider", "desk", "fr");
  EXPECT_EQ(needs_by_data({carrier}), Needs{});
  for (const Needs& caller :
       {needs_by_data({carrier, provider("Relay Provider", "vrs", "ase")}),
        needs_by_data({carrier, provider("Emergency Modality Translation", "vrs", "ase")}),
        needs_by_data(
            {carrier,
             provider("Telecom Provider", "vrs", "ase"),
             {"ServiceInfo",
              "<DataProviderReference>vrs</DataProviderReference><ServiceType>relay</ServiceType>"}})}) {
    EXPECT_TRUE(caller.relay_present);
    EXPECT_EQ(caller.relay_contact, "sip:vrs@h");
    EXPECT_THAT(caller.general, ElementsAre("ase"));
  }
}

TEST(Needs, OurOwnProviderInfoReadsBackAndAlwaysHasALanguage) {
  const auto read_back = [](const sdp::Tags& languages) {
    sip::Message invite;
    sip::set_parts(invite,
                   {relay_provider_info("relay.example", "sip:desk@relay.example", "r@x", languages)});
    return Needs::read(invite);
  };
  const Needs caller = read_back({"ase", "en-US", "x-private"});
  EXPECT_EQ(caller.relay_contact, "sip:desk@relay.example");
  EXPECT_THAT(caller.general, ElementsAre("ase", "en-us"));
  EXPECT_THAT(read_back({}).general, ElementsAre("en"));
}

TEST(Matching, EachDirectionMustBeServed) {
  const Needs speaks_and_reads = needs(line("audio", "en") + line("text", "", "en"));
  EXPECT_TRUE(serves({kVoiceAndText, {"en-GB"}}, speaks_and_reads));
  EXPECT_FALSE(serves({kSpeechAlone, {"en"}}, speaks_and_reads));
  EXPECT_FALSE(serves({kVoiceAndText, {"fr"}}, speaks_and_reads));
  EXPECT_TRUE(serves({kSpeechAlone, {"en"}}, needs(line("audio") + line("text"))));
  EXPECT_FALSE(serves({kSpeechAlone, {"en"}}, needs(line("audio") + line("text"), "*;text;require")));
}

TEST(Matching, SignIsServedOnlyBySignOnVideo) {
  const Needs signer = needs(line("video", "ase", "ase") + line("text", "en", "en"));
  EXPECT_TRUE(serves({focus::kAllMedia, {"sgn-US"}}, signer));
  EXPECT_FALSE(serves({focus::kAllMedia, {"en", "bfi"}}, signer));
  EXPECT_FALSE(serves({kVoiceAndText, {"ase"}}, signer));
  EXPECT_FALSE(serves({}, signer));
}

TEST(Matching, ATypistGetsATextRelayBeforeASignLanguageInterpreter) {
  const ServiceSettings sign{.name = "sign", .abilities = {.languages = {"ase", "en"}}};
  const ServiceSettings text{.name = "text", .abilities = {kVoiceAndText, {"en"}}};
  const ServiceSettings deaf{.name = "deaf", .abilities = {.languages = {"bfi", "ase"}}};
  EXPECT_THAT(bridge_gap(needs(line("text")), {kSpeechAlone, {"en"}}, {&sign, &text}), ElementsAre(&text));
  EXPECT_THAT(bridge_gap(needs(line("video", "bfi", "bfi")), {kSpeechAlone, {"en"}}, {&sign, &text, &deaf}),
              ElementsAre(&deaf, &sign));
  EXPECT_THAT(bridge_gap(needs(line("video", "bfi", "bfi")), {kSpeechAlone, {"fr"}}, {&sign, &text, &deaf}),
              ElementsAre());
}

}  // namespace
}  // namespace tercet::services
