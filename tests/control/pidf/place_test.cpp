// Which places a PIDF-LO document holds, and in what order.
#include "control/pidf/place.hpp"

#include <gmock/gmock.h>

namespace tercet::pidf {
namespace {

using testing::ElementsAre;
using testing::Pair;

std::string holder(const std::string& name, const std::string& info, const std::string& method = "") {
  return "<" + name + "><gp:geopriv><gp:location-info>" + info + "</gp:location-info><gp:method>" + method +
         "</gp:method></gp:geopriv></" + name + ">";
}

Places places_in(const std::string& holders) {
  return Places::read(sip::make_part(
      "application/pidf+xml",
      "<presence xmlns='urn:ietf:params:xml:ns:pidf' xmlns:gp='urn:ietf:params:xml:ns:pidf:geopriv10' "
      "xmlns:dm='urn:ietf:params:xml:ns:pidf:data-model' xmlns:x='urn:example:vendor' "
      "xmlns:e='urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext'>" +
          holders + "</presence>"));
}

std::string point_at(const std::string& position) { return "<Point><pos>" + position + "</pos></Point>"; }
std::string address_of(const std::string& fields) { return "<civicAddress>" + fields + "</civicAddress>"; }

TEST(Places, DevicesComeFirstThenTuplesThenPersons) {
  const Places places =
      places_in(holder("dm:person", point_at("5 0"), "Manual") + holder("tuple", point_at("3 0")) +
                holder("dm:device", "") + holder("dm:device", point_at("1 0"), "GPS") +
                holder("tuple", point_at("4 0")) + holder("dm:device", point_at("2 0")));
  std::vector<double> latitudes;
  latitudes.reserve(places.ranked.size());
  for (const Place& place : places.ranked) latitudes.push_back(place.position.value().latitude);
  ASSERT_THAT(latitudes, ElementsAre(1, 2, 3, 4, 5));
  EXPECT_EQ(places.ranked[0].method, "GPS");
  EXPECT_EQ(places.ranked[1].method, "");
  EXPECT_TRUE(places.ranked[4].of_person);
  EXPECT_FALSE(places.partial);
}

TEST(Places, OnlyWhatOneElementHoldsIsJoined) {
  const Places one = places_in(holder("tuple", point_at("1 2") + address_of("<FLR>3</FLR>")));
  ASSERT_EQ(one.ranked.size(), 1U);
  EXPECT_TRUE(one.ranked[0].position && one.ranked[0].civic.contains("FLR"));

  const Places two =
      places_in(holder("dm:device", point_at("1 2")) + holder("dm:person", address_of("<FLR>3</FLR>")));
  ASSERT_EQ(two.ranked.size(), 2U);
  EXPECT_TRUE(two.ranked[0].civic.empty());

  const Places rivals =
      places_in(holder("tuple", address_of("<RD>Oak</RD>") + address_of("<RD>Elm</RD><HNO>9</HNO>")));
  ASSERT_EQ(rivals.ranked.size(), 2U);
  EXPECT_THAT(rivals.ranked[0].civic, ElementsAre(Pair("RD", "Oak")));
}

TEST(Places, ADeviceThatCannotBeReadIsNotPassedOverInSilence) {
  const Places places =
      places_in(holder("dm:device", point_at("north")) + holder("dm:person", point_at("1 2")));
  EXPECT_EQ(places.ranked.size(), 1U);
  EXPECT_TRUE(places.partial);
}

TEST(Places, EveryCivicFieldIsKeptAndNoForeignOneTakesOurName) {
  const Places places = places_in(holder(
      "tuple",
      address_of(
          "<x:RD>Elm</x:RD><rd>Oak</rd><e:MP>17</e:MP><x:berth>4</x:berth><A3>Biel</A3><A3>Bienne</A3>")));
  EXPECT_THAT(places.ranked.at(0).civic,
              ElementsAre(Pair("A3", "Biel / Bienne"), Pair("MP", "17"), Pair("RD", "Oak"),
                          Pair("berth", "4"), Pair("ext:RD", "Elm")));
}

TEST(Places, WhatIsBesideAPlaceIsARemarkAndNeverThePlace) {
  const Places places =
      places_in(holder("tuple", "<x:mast>" + point_at("7 7") + "</x:mast><relative-location>" +
                                    point_at("8 8") + "</relative-location><location>" + point_at("1 2") +
                                    "</location><confidence>90</confidence>") +
                "<note>In the cellar</note>");
  ASSERT_EQ(places.ranked.size(), 1U);
  EXPECT_EQ(places.ranked[0].position.value().latitude, 1);
  EXPECT_THAT(places.remarks, ElementsAre("mast: pos: 7 7", "relative-location: pos: 8 8", "confidence: 90",
                                          "note: In the cellar"));
}

TEST(Places, PlacesAndUnknownFieldsAreBounded) {
  std::string tuples;
  std::string fields;
  for (int i = 0; i < 40; ++i) {
    tuples += holder("tuple", point_at(std::to_string(i) + " 0"));
    fields += "<f" + std::to_string(i) + ">1</f" + std::to_string(i) + ">";
  }
  const Places many = places_in(tuples + holder("dm:device", point_at("80 0")));
  ASSERT_EQ(many.ranked.size(), kMaxPlaces);
  EXPECT_EQ(many.ranked[0].position.value().latitude, 80);

  const Places wordy = places_in(holder("tuple", address_of(fields + "<RD>Oak</RD>")));
  EXPECT_EQ(wordy.ranked.at(0).civic.size(), kMaxUnknownFields + 1);
  EXPECT_EQ(wordy.ranked.at(0).civic.at("RD"), "Oak");
  EXPECT_TRUE(wordy.partial);
}

}  // namespace
}  // namespace tercet::pidf
