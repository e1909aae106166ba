// The line that a call taker reads about where a caller is, as locations come and go.
#include "control/services/caller/location.hpp"

#include <gmock/gmock.h>

namespace tercet::services {
namespace {

class Whereabouts : public testing::Test {
 protected:
  static std::string street(const std::string& fields) {
    return "<civicAddress>" + fields + "</civicAddress>";
  }
  static std::string within(const std::string& name, const std::string& info) {
    return "<" + name + "><geopriv><location-info>" + info + "</location-info></geopriv></" + name + ">";
  }

  Location after(const std::string& holders, const std::string& geolocation = "") {
    sip::Message message;
    if (!holders.empty()) message.set_body(focus::kLocation, "<presence>" + holders + "</presence>");
    message.headers.add("Content-ID", "<here@test>");
    message.headers.add("Geolocation", geolocation);
    context_.merge(message, false);
    return Location::read(context_);
  }
  Location after_address(const std::string& fields) { return after(within("tuple", street(fields))); }

  focus::CallContext context_;
};

TEST_F(Whereabouts, AnAddressShowsEveryField) {
  EXPECT_EQ(after_address("<MP>17</MP><PN>B4</PN><RD>Nord</RD><STP>Autoroute</STP><HNO>2</HNO><HNP>Z</HNP>"
                          "<gate>East</gate><country>FR</country>")
                .describe(),
            "Z 2 Autoroute Nord, milepost 17, pole B4, FR, gate: East");
  EXPECT_EQ(after_address("<A3>York</A3><A6>Mill</A6><STS>Lane</STS><HNO>3</HNO>").describe(),
            "3 Mill Lane, York");
  for (const std::string_view field : kCivicFields) {
    const std::string name(field);
    EXPECT_THAT(after_address(("<" + name).append(">mark</").append(name).append(">")).describe(),
                testing::EndsWith("mark"))
        << name;
  }
}

TEST_F(Whereabouts, WhatIsOnlyPartlyReadSaysSo) {
  EXPECT_EQ(after_address("<LOC>stairs <2nd door</LOC><RD>Oak</RD>").describe(),
            "Oak, stairs <2nd door (only partly read)");
  EXPECT_EQ(after_address("<A3>York</A3><LOC>flat <B></LOC><RD>Oak</RD>").describe(),
            "flat, York (only partly read)");
}

TEST_F(Whereabouts, AnotherPlaceIsListedAndNeverMixedIn) {
  const std::string device = within("device", "<Point><pos>48.1 11.5</pos></Point>");
  const Location with_person = after(within("person", street("<RD>Elm</RD>")) + device);
  EXPECT_EQ(with_person.describe(), "48.10000, 11.50000");
  EXPECT_THAT(with_person.others, testing::ElementsAre("Elm"));

  const Location with_tuple = after(within("tuple", street("<RD>Elm</RD>")) + device);
  EXPECT_EQ(with_tuple.describe(), "48.10000, 11.50000; also given: Elm");
  EXPECT_TRUE(with_tuple.civic.empty());
}

TEST_F(Whereabouts, AListThatIsCutSaysSo) {
  std::string tuples;
  for (int i = 0; i < 12; ++i) tuples += within("tuple", street("<HNO>" + std::to_string(i) + "</HNO>"));
  EXPECT_THAT(after(tuples).others, testing::ElementsAre("1", "2", "3", "4", "5", "6", "7", "…"));
}

TEST_F(Whereabouts, TheLastGoodPlaceOutlivesAnUpdateThatHasNone) {
  after_address("<RD>Oak</RD>");
  for (const std::string& update : {within("tuple", ""), within("tuple", street("<RD> </RD>")),
                                    std::string("<<"), within("device", "<Point><pos>999 0</pos></Point>")}) {
    const Location location = after(update, "<cid:here@test>");
    EXPECT_EQ(location.describe(), "Oak") << update;
    EXPECT_TRUE(location.stale);
  }
  const Location moved = after_address("<RD>Elm</RD>");
  EXPECT_EQ(moved.describe(), "Elm");
  EXPECT_FALSE(moved.stale);
  EXPECT_TRUE(moved.others.empty());
}

TEST_F(Whereabouts, ADamagedUpdateKeepsTheLastWholeOneBesideIt) {
  after_address("<RD>Oak</RD><A3>York</A3>");
  after_address("<A3>Hull</A3></wrong>");
  const Location location = after_address("<A3>Leeds</A3></wrong>");
  EXPECT_EQ(location.describe(), "Leeds (only partly read)");
  EXPECT_THAT(location.others, testing::ElementsAre("Oak, York"));
}

TEST_F(Whereabouts, AReferenceStandsBesideWhatIsKnown) {
  EXPECT_EQ(after("", "<https://lis.example/1>").describe(), "by reference https://lis.example/1");
  EXPECT_EQ(after(within("tuple", ""), "<cid:here@test>").describe(),
            "by reference https://lis.example/1; a location that could not be read");
  EXPECT_EQ(after(within("tuple", street("<RD>Oak</RD>")), "<cid:here@test>").describe(), "Oak");
  EXPECT_EQ(after("", "<https://lis.example/2>").describe(), "Oak; by reference https://lis.example/2");
}

TEST_F(Whereabouts, AnEnteredAddressGoesFirstWithEveryField) {
  after_address("<RD>Oak</RD>");
  Location entered;
  for (const std::string_view field : kCivicFields)
    entered.civic.emplace(field, "<" + std::string(field) + "&");
  context_.attach(entered.to_pidf("sip:a@b"), "entered@test", "");
  const Location location = Location::read(context_);
  EXPECT_EQ(location.civic, entered.civic);
  EXPECT_FALSE(location.partial);
  EXPECT_THAT(location.others, testing::ElementsAre("Oak"));
}

}  // namespace
}  // namespace tercet::services
