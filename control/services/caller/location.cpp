#include "control/services/caller/location.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <sstream>

#include "codecs/t140.hpp"
#include "control/services/caller/xml.hpp"
#include "control/sip/fields.hpp"

namespace tercet::services {
namespace {

constexpr std::size_t kMaxNumbers = 300;
constexpr double kMetresPerDegree = 111'195;

std::vector<double> numbers_in(const pugi::xml_node& node) {
  std::string text = node.text().get();
  std::ranges::replace(text, ',', ' ');
  std::istringstream in(text);
  in.imbue(std::locale::classic());
  std::vector<double> numbers;
  for (double number = 0; numbers.size() < kMaxNumbers && in >> number;) numbers.push_back(number);
  return numbers;
}

/// Latitude, longitude and perhaps altitude, for each corner of a shape.
std::vector<std::vector<double>> corners_of(const pugi::xml_node& shape) {
  std::vector<std::vector<double>> corners;
  for (const std::string_view name : {"pos", "coordinates"}) {
    for (const pugi::xml_node& node : xml::find_all(shape, name)) corners.push_back(numbers_in(node));
  }
  const std::vector<double> list = numbers_in(xml::find(shape, "posList"));
  const std::ptrdiff_t each = std::string_view(shape.attribute("srsName").value()).ends_with("4979") ? 3 : 2;
  for (auto at = list.begin(); list.end() - at >= each; at += each) corners.emplace_back(at, at + each);
  std::erase_if(corners, [](const std::vector<double>& corner) {
    return corner.size() < 2 || std::abs(corner[0]) > 90 || std::abs(corner[1]) > 180;
  });
  if (corners.size() > 1 && corners.front() == corners.back()) corners.pop_back();
  return corners;
}

std::optional<Location::Position> read_position(const pugi::xml_node& root) {
  for (const char* name :
       {"Circle", "Ellipse", "ArcBand", "Sphere", "Ellipsoid", "Prism", "Polygon", "Point"}) {
    const pugi::xml_node shape = xml::find(root, name);
    const std::vector<std::vector<double>> corners = corners_of(shape);
    if (corners.empty()) continue;
    // Longitudes are taken from the first corner's, since a shape may lie across the 180th meridian.
    const auto east_of = [](double longitude, double origin) {
      return std::remainder(longitude - origin, 360);
    };
    Location::Position position{name, corners[0][0], corners[0][1]};
    for (const std::vector<double>& corner : corners) {
      position.latitude += (corner[0] - corners[0][0]) / static_cast<double>(corners.size());
      position.longitude += east_of(corner[1], corners[0][1]) / static_cast<double>(corners.size());
    }
    position.longitude = east_of(position.longitude, 0);
    if (corners[0].size() > 2) position.altitude = corners[0][2];
    for (const std::vector<double>& corner :
         std::span(corners).first(corners.size() > 1 ? corners.size() : 0)) {
      const double east =
          east_of(corner[1], position.longitude) * std::cos(position.latitude * std::numbers::pi / 180);
      position.radius =
          std::max(position.radius.value_or(0),
                   std::ceil(kMetresPerDegree * std::hypot(corner[0] - position.latitude, east)));
    }
    for (const std::string_view size : {"radius", "semiMajorAxis", "outerRadius"}) {
      const std::vector<double> metres = numbers_in(xml::find(shape, size));
      if (!metres.empty() && metres[0] >= 0) position.radius = metres[0];
    }
    return position;
  }
  return std::nullopt;
}

void read_civic(const pugi::xml_node& root, Location& location) {
  for (const pugi::xml_node& field : xml::find(root, "civicAddress").children()) {
    const auto* name = std::ranges::find_if(
        kCivicFields, [&](std::string_view known) { return sip::same(known, xml::name_of(field)); });
    if (name != kCivicFields.end() && !xml::text_of(field).empty())
      location.civic.emplace(*name, xml::text_of(field));
  }
}

void append(std::string& text, std::string_view separator, std::string_view more) {
  if (!more.empty()) text.append(text.empty() ? "" : separator).append(more);
}

}  // namespace

Location Location::read(const focus::CallContext& context) {
  Location location;
  bool has_body = false;
  for (const sip::Part& part : context.parts()) {
    if (part.type() != focus::kLocation) continue;
    has_body = true;
    const pugi::xml_document document = xml::parse(part.content);
    if (location.civic.empty()) read_civic(document, location);
    if (!location.position) location.position = read_position(document);
    if (location.method.empty()) location.method = xml::text_of(xml::find(document, "method"));
  }
  location.unreadable = has_body && location.civic.empty() && !location.position;
  for (const std::string_view value : context.headers().list("Geolocation")) {
    const std::optional<sip::NameAddress> address = sip::NameAddress::parse(value);
    if (address && !sip::lowercase(address->uri).starts_with("cid:") && location.references.size() < 8)
      location.references.push_back(codecs::t140::printable(address->uri, 2048));
  }
  return location;
}

std::string Location::describe() const {
  // Spaces join the fields of a group. A field whose value is a bare number gets a word in front.
  constexpr std::string_view kOrder =
      "NAM,LMK,BLD,HNO HNS PRM PRD RD STS POD POM,RDSEC RDBR "
      "RDSUBBR,FLR,UNIT,ROOM,SEAT,LOC,PLC,POBOX,A6,A5,A4,"
      "PC A3,PCN,A2,A1,country,ADDCODE";
  static const sip::Parameters labels("FLR=floor;UNIT=unit;ROOM=room;SEAT=seat;POBOX=box");
  std::string address;
  for (std::string_view group : sip::split(kOrder, ',')) {
    std::string words;
    while (!group.empty()) {
      const auto field = civic.find(sip::take_word(group));
      if (field == civic.end()) continue;
      append(words, " ", labels.get(field->first));
      append(words, " ", field->second);
    }
    append(address, ", ", words);
  }
  if (position) append(address, "; ", fmt::format("{:.5f}, {:.5f}", position->latitude, position->longitude));
  if (position && position->radius) address += fmt::format(" within {:.0f} m", *position->radius);
  for (const std::string& reference : references) append(address, "; ", "by reference " + reference);
  if (unreadable) append(address, "; ", "a location that could not be read");
  return address;
}

sip::Part Location::to_pidf(const std::string& entity) const {
  pugi::xml_document document;
  pugi::xml_node presence = document.append_child("presence");
  presence.append_attribute("xmlns") = "urn:ietf:params:xml:ns:pidf";
  presence.append_attribute("xmlns:gp") = "urn:ietf:params:xml:ns:pidf:geopriv10";
  presence.append_attribute("entity") = codecs::t140::printable(entity, 1024).c_str();
  pugi::xml_node tuple = presence.append_child("tuple");
  tuple.append_attribute("id") = "entered";
  pugi::xml_node geopriv = tuple.append_child("status").append_child("gp:geopriv");
  pugi::xml_node info = geopriv.append_child("gp:location-info");
  if (position) {
    pugi::xml_node shape = info.append_child(position->radius ? "gs:Circle" : "gml:Point");
    shape.append_attribute("xmlns:gml") = "http://www.opengis.net/gml";
    shape.append_attribute("xmlns:gs") = "http://www.opengis.net/pidflo/1.0";
    shape.append_attribute("srsName") = "urn:ogc:def:crs:EPSG::4326";
    shape.append_child("gml:pos").text() =
        fmt::format("{:.6f} {:.6f}", position->latitude, position->longitude).c_str();
    if (position->radius) {
      pugi::xml_node radius = shape.append_child("gs:radius");
      radius.append_attribute("uom") = "urn:ogc:def:uom:EPSG::9001";
      radius.text() = fmt::format("{:.1f}", *position->radius).c_str();
    }
  }
  if (!civic.empty()) {
    pugi::xml_node address = info.append_child("civicAddress");
    address.append_attribute("xmlns") = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr";
    for (const std::string_view name : kCivicFields) {
      if (const auto field = civic.find(name); field != civic.end())
        address.append_child(field->first.c_str()).text() =
            codecs::t140::printable(field->second, 512).c_str();
    }
  }
  geopriv.append_child("gp:usage-rules");
  geopriv.append_child("gp:method").text() = "Manual";
  return sip::make_part(focus::kLocation, xml::serialise(document));
}

}  // namespace tercet::services
