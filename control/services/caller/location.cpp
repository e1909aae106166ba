#include "control/services/caller/location.hpp"

#include <fmt/format.h>

#include <utility>

#include "codecs/t140.hpp"
#include "control/sip/fields.hpp"
#include "control/xml/writing.hpp"

namespace tercet::services {
namespace {

constexpr std::size_t kLongestUrl = 2048;

void append(std::string& text, std::string_view separator, std::string_view more) {
  if (!more.empty()) text.append(text.empty() ? "" : separator).append(more);
}

std::string address_in_words(pidf::Civic civic) {
  // Spaces join the fields of a group. A field whose value is a bare number gets a word in front.
  constexpr std::string_view kOrder =
      "NAM,LMK,BLD,HNP HNO HNS PRM PRD STP RD STS POD POM,RDSEC RDBR RDSUBBR,MP,PN,"
      "FLR,UNIT,ROOM,SEAT,LOC,PLC,POBOX,A6,A5,A4,PC A3,PCN,A2,A1,country,ADDCODE";
  static const sip::Parameters labels(
      "FLR=floor;UNIT=unit;ROOM=room;SEAT=seat;POBOX=box;MP=milepost;PN=pole");
  // RFC 4119 has the street in A6.
  if (civic.contains("A6") && !civic.contains("RD")) civic["RD"] = civic.extract("A6").mapped();
  std::string address;
  for (std::string_view group : sip::split(kOrder, ',')) {
    std::string words;
    while (!group.empty()) {
      const auto field = civic.find(sip::take_word(group));
      if (field == civic.end()) continue;
      append(words, " ", labels.get(field->first));
      append(words, " ", field->second);
      civic.erase(field);
    }
    append(address, ", ", words);
  }
  for (const auto& [name, value] : civic) append(address, ", ", fmt::format("{}: {}", name, value));
  return address;
}

std::string place_in_words(const pidf::Civic& civic, const std::optional<pidf::Position>& position) {
  std::string text = address_in_words(civic);
  if (!position) return text;
  append(text, "; ", fmt::format("{:.5f}, {:.5f}", position->latitude, position->longitude));
  if (position->radius) text += fmt::format(" within {:.0f} m", *position->radius);
  append(text, ", ", position->sector);
  return text;
}

void add_listed(std::vector<std::string>& list, const std::string& entry) {
  if (std::ranges::count(list, entry) > 0) return;
  if (list.size() < Location::kMaxListed)
    list.push_back(entry);
  else
    list.back() = xml::kCutMark;
}

void add_other(Location& location, const pidf::Place& place) {
  const std::string words = place_in_words(place.civic, place.position);
  const bool complements =
      (location.civic.empty() && !place.civic.empty()) || (!location.position && place.position);
  if (complements && !place.of_person && location.complement.empty()) location.complement = words;
  if (words != place_in_words(location.civic, location.position)) add_listed(location.others, words);
}

}  // namespace

Location Location::read(const focus::CallContext& context) {
  Location location{.stale = context.location_stale()};
  bool has_body = false;
  bool found = false;
  for (const sip::Part& part : context.parts()) {
    if (part.type() != focus::kLocation) continue;
    has_body = true;
    pidf::Places places = pidf::Places::read(part);
    if (!found) location.partial = location.partial || places.partial;
    for (pidf::Place& place : places.ranked) {
      if (std::exchange(found, true)) {
        add_other(location, place);
      } else {
        location.civic = std::move(place.civic);
        location.position = std::move(place.position);
        location.method = std::move(place.method);
      }
    }
  }
  location.unreadable = has_body && !found;
  location.partial = location.partial && found;
  for (const std::string_view value : context.headers().list("Geolocation")) {
    const std::optional<sip::NameAddress> address = sip::NameAddress::parse(value);
    if (address && focus::content_id_in(value).empty())
      add_listed(location.references, xml::bounded_line(address->uri, kLongestUrl));
  }
  return location;
}

std::string Location::describe() const {
  std::string text = place_in_words(civic, position);
  if (partial) text += " (only partly read)";
  if (!complement.empty()) append(text, "; ", "also given: " + complement);
  for (const std::string& reference : references) append(text, "; ", "by reference " + reference);
  if (unreadable) append(text, "; ", "a location that could not be read");
  return text;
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
      const auto field = civic.find(name);
      if (field == civic.end()) continue;
      pugi::xml_node node = address.append_child(field->first.c_str());
      if (std::ranges::count(pidf::kCivicExtensions, name) > 0)
        node.append_attribute("xmlns") = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext";
      node.text() = codecs::t140::printable(field->second, xml::kMaxLine).c_str();
    }
  }
  geopriv.append_child("gp:usage-rules");
  geopriv.append_child("gp:method").text() = "Manual";
  return sip::make_part(focus::kLocation, xml::serialise(document));
}

}  // namespace tercet::services
