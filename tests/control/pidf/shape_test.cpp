// Coordinates and sizes, in the forms that senders write.
#include "control/pidf/shape.hpp"

#include <gmock/gmock.h>

namespace tercet::pidf {
namespace {

struct Reading {
  explicit Reading(const std::string& shape) {
    const xml::Document document(sip::make_part("application/xml", shape), {});
    position = read_shape(document.top().children().at(0), partial);
  }

  bool partial = false;
  std::optional<Position> position;
};

void expect_centre(const std::string& shape, double latitude, double longitude) {
  const Position position = Reading(shape).position.value_or(Position{});
  EXPECT_NEAR(position.latitude, latitude, 1e-6) << shape;
  EXPECT_NEAR(position.longitude, longitude, 1e-6) << shape;
}

TEST(Shape, CoordinatesInEveryUsualForm) {
  for (const std::string written :
       {"33:27:00S 70:39:00W", "33:27:00S,70:39:00W", "33:27S 70:39W", "33:27:00 S 70:39:00 W",
        "S 33:27 W 70:39", "70:39:00w 33:27:00s", "-33:27:00 -70:39:00", "33°27'00\"S 70°39'00\"W",
        "33° 27′ 0″ S, 70° 39′ 0″ W", "33.45S 70.65W", "-33.45,-70.65", "-33.45, -70.65, 520",
        "-33,45 -70,65", "\n-33.45\t-7.065e1 ", "-33.<!-- c -->45 <![CDATA[-70.65]]>"})
    expect_centre("<Point><coordinates>" + written + "</coordinates></Point>", -33.45, -70.65);
  expect_centre("<Point><pos>-0:30:00 +0:30:00</pos></Point>", -0.5, 0.5);
  expect_centre("<Point srsName='urn:ogc:def:crs:OGC:1.3:CRS84'><pos>11 48</pos></Point>", 48, 11);
}

TEST(Shape, ACentreInDoubtIsNotGuessed) {
  for (const std::string written : {"33:61:00S 70:39:00W", "33S 70N", "33E 70W", "48.1 11.5x", "48.1",
                                    "1 2 3 4", "48° 6'", "48.1 <n>7</n> 11.5", "91N 0E", "1:2:3:4 5"})
    EXPECT_FALSE(Reading("<Point><pos>" + written + "</pos></Point>").position) << written;
  EXPECT_FALSE(Reading("<Point srsName='EPSG:27700'><pos>48 11</pos></Point>").position);
  EXPECT_FALSE(Reading("<Point><pos>48.1 11").position);
}

TEST(Shape, ARingIsPairedRightlyWhateverItsForm) {
  const std::string flat = "10 20 10 22 12 22 12 20 10 20";
  const std::string high = "10 20 5 10 22 5 12 22 5 12 20 5 10 20 5";
  for (const std::string& shape : std::vector<std::string>{
           "<Polygon><posList>" + high + "</posList></Polygon>",
           "<Prism srsName='EPSG::4979'><base><posList>" + high +
               "</posList></base><height>3</height></Prism>",
           "<Polygon srsName='EPSG::4979'><posList>" + flat + "</posList></Polygon>",
           "<Polygon><posList>10,0 20,0 10,0 22,0 12,0 22,0 12,0 20,0</posList></Polygon>",
           "<Polygon><posList srsDimension='3'>10 20 5 10 22 5 12 22 5 12 20 5</posList></Polygon>",
           "<Prism><posList>10 20 5 10 22 5 12 22 5 12 20 5</posList></Prism>",
           "<Polygon><coordinates>10,20 10,22 12,22 12,20</coordinates></Polygon>",
           "<Polygon><pos>10 20</pos><pos>10 22</pos><pos>12 22</pos><pos>12 20</pos></Polygon>",
           "<Polygon><interior><pos>1 1</pos></interior><exterior><posList>" + flat +
               "</posList></exterior></Polygon>"})
    expect_centre(shape, 11, 21);
}

TEST(Shape, ARingHasAtMostSoManyCorners) {
  std::string corners;
  for (std::size_t i = 0; i < kMaxCorners; ++i) corners += "<pos>1 2</pos>";
  EXPECT_TRUE(Reading("<Polygon>" + corners + "</Polygon>").position);
  EXPECT_FALSE(Reading("<Polygon>" + corners + "<pos>1 2</pos></Polygon>").position);
}

TEST(Shape, ASizeIsInItsUnitOrIsSaidToBeUnread) {
  const auto circle = [](const std::string& radius) {
    return Reading("<Circle><pos>1 2</pos>" + radius + "</Circle>");
  };
  EXPECT_EQ(circle("<radius uom='urn:ogc:def:uom:EPSG::9001'>1<!-- -->5</radius>").position.value().radius,
            15);
  EXPECT_EQ(circle("<radius uom='km'>1,5</radius>").position.value().radius, 1500);
  EXPECT_NEAR(circle("<radius uom='EPSG::9002'>100</radius>").position.value().radius.value(), 30.48, 1e-9);
  for (const std::string radius :
       {"", "<radius>-1</radius>", "<radius>nan</radius>", "<radius uom='paces'>9</radius>"}) {
    EXPECT_FALSE(circle(radius).position.value().radius) << radius;
    EXPECT_TRUE(circle(radius).partial) << radius;
  }
}

TEST(Shape, AnArcBandSaysWhereInItsCircleTheCallerIs) {
  const Reading band(
      "<ArcBand><pos>1 2</pos><innerRadius>500</innerRadius><outerRadius>900</outerRadius>"
      "<startAngle>340</startAngle><openingAngle>60</openingAngle></ArcBand>");
  EXPECT_EQ(band.position.value().sector, "at least 500 m away, on a bearing from 340 to 40 degrees");
}

}  // namespace
}  // namespace tercet::pidf
