#include "control/pidf/shape.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tercet::pidf {
namespace {

constexpr double kMetresPerDegree = 111'195;
constexpr double kLongestDistance = 2e7;
constexpr double kDegreesPerRadian = 180 / std::numbers::pi;
constexpr auto kShapes = std::to_array<std::string_view>(
    {"Point", "Polygon", "Circle", "Ellipse", "ArcBand", "Sphere", "Ellipsoid", "Prism"});

/// Latitude, longitude and perhaps altitude.
using Corner = std::vector<double>;

struct Coordinate {
  double value = 0;
  char hemisphere = 0;
};

bool has_any(std::string_view text, std::initializer_list<std::string_view> words) {
  const std::string lower = sip::lowercase(text);
  return std::ranges::any_of(words, [&](std::string_view word) { return lower.find(word) != sip::kNone; });
}

std::optional<double> to_decimal(std::string_view text) {
  const std::optional<double> number = sip::to_number<double>(text.substr(text.starts_with('+') ? 1 : 0));
  return number && std::isfinite(*number) ? number : std::nullopt;
}

/// Such as `-33.45`, `33:27:00S` or `S33°27'`, in lower case.
std::optional<Coordinate> to_coordinate(std::string word) {
  Coordinate coordinate;
  for (const std::size_t at : {word.size() - 1, std::size_t{0}}) {
    if (coordinate.hemisphere != 0 || std::string_view("nsew").find(word[at]) == sip::kNone) continue;
    coordinate.hemisphere = word[at];
    word.erase(at, 1);
  }
  for (const std::string_view sign : {"\xC2\xB0", "\xE2\x80\xB2", "\xE2\x80\xB3", "'", "\""}) {
    if (const std::size_t at = word.find(sign); at != sip::kNone) word.replace(at, sign.size(), ":");
  }
  const bool negative = word.starts_with('-') || coordinate.hemisphere == 's' || coordinate.hemisphere == 'w';
  std::string_view rest = word;
  for (const double per_degree : {1.0, 60.0, 3600.0}) {
    const std::optional<double> number = to_decimal(sip::take_until(rest, ':'));
    if (!number || (per_degree > 1 && (*number < 0 || *number > 60))) return std::nullopt;
    coordinate.value += std::abs(*number) / per_degree;
    if (rest.empty()) break;
  }
  if (negative) coordinate.value = -coordinate.value;
  return rest.empty() ? std::optional(coordinate) : std::nullopt;
}

bool is_part_of_degree(std::string_view word) {
  return has_any(word, {"'", "\"", "\xE2\x80\xB2", "\xE2\x80\xB3"}) && !has_any(word, {"\xC2\xB0", ":"});
}

/// None if any word is not a coordinate, since the rest would then be paired wrongly.
std::vector<Coordinate> coordinates_in(const xml::Element& list, bool one_corner) {
  if (std::ranges::any_of(list.children(), [](const xml::Element& inner) { return !inner.text().empty(); }))
    return {};
  std::string text = sip::lowercase(list.text());
  // `48,1 11,5` is one corner, from a sender whose locale has a decimal comma.
  const bool decimal_commas = (one_corner || list.is("posList")) && text.find('.') == sip::kNone &&
                              text.find(", ") == sip::kNone && text.find(" ,") == sip::kNone &&
                              text.find_first_of(" \t\n") != sip::kNone;
  std::ranges::replace(text, ',', decimal_commas ? '.' : ' ');
  std::vector<Coordinate> all;
  for (std::string_view rest = sip::trim(text); !rest.empty();) {
    std::string word(sip::take_word(rest));
    // Minutes and seconds that stand apart, and then a hemisphere that does.
    for (std::string_view ahead = rest; is_part_of_degree(sip::take_word(ahead));)
      word += sip::take_word(rest);
    const auto is_letter = [](std::string_view each) { return each.size() == 1 && each[0] >= 'a'; };
    if (std::string_view ahead = rest;
        is_letter(word) || (text.back() >= 'a' && is_letter(sip::take_word(ahead))))
      word += sip::take_word(rest);
    const std::optional<Coordinate> coordinate = to_coordinate(std::move(word));
    if (!coordinate || all.size() == 3 * kMaxCorners) return {};
    all.push_back(*coordinate);
  }
  return all;
}

std::optional<Corner> to_corner(std::span<const Coordinate> numbers, bool longitude_first) {
  if (numbers.size() != 2 && numbers.size() != 3) return std::nullopt;
  const auto is_longitude = [](const Coordinate& each) {
    return each.hemisphere == 'e' || each.hemisphere == 'w';
  };
  if (numbers[0].hemisphere != 0) longitude_first = is_longitude(numbers[0]);
  if (numbers[1].hemisphere != 0 && is_longitude(numbers[1]) == longitude_first) return std::nullopt;
  Corner corner;
  for (const Coordinate& number : numbers) corner.push_back(number.value);
  if (longitude_first) std::swap(corner[0], corner[1]);
  return std::abs(corner[0]) <= 90 && std::abs(corner[1]) <= 180 ? std::optional(corner) : std::nullopt;
}

/// How many numbers a shape says that each of its corners has.
std::size_t stated_dimension(const xml::Element& shape) {
  if (const std::string_view stated = shape.attribute("srsDimension"); !stated.empty())
    return stated == "3" ? 3 : 2;
  const std::string_view system = shape.attribute("srsName");
  return has_any(system, {"4979"}) || (system.empty() && shape.is("Prism")) ? 3 : 2;
}

/// The same for one of its lists.
std::size_t dimension_of(std::span<const Coordinate> numbers, const xml::Element& list,
                         std::size_t of_shape) {
  // A ring ends with its first corner, which is surer than what a sender states.
  const auto closes = [&](std::size_t each) {
    return numbers.size() > each && numbers.size() % each == 0 &&
           std::ranges::equal(numbers.first(each), numbers.last(each), {}, &Coordinate::value,
                              &Coordinate::value);
  };
  if (closes(2) != closes(3)) return closes(2) ? 2 : 3;
  if (std::string_view text = list.text(); list.is("coordinates")) {
    const auto commas = std::ranges::count(sip::take_word(text), ',');
    if (commas > 0) return commas == 2 ? 3 : 2;
  }
  return list.attribute("srsDimension").empty() ? of_shape : stated_dimension(list);
}

std::vector<Corner> corners_of(const xml::Element& shape) {
  // WGS 84, and the two systems that are within a few metres of it. Others need not even be in degrees.
  const std::string_view system = shape.attribute("srsName");
  const bool longitude_first = has_any(system, {"crs84", "crs:84"});
  if (!system.empty() && !longitude_first && !has_any(system, {"4326", "4979", "wgs", "4269", "4258"}))
    return {};
  const bool has_ring = shape.is_one_of({"Polygon", "Prism"});
  const xml::Element& exterior = shape.find("exterior");
  const std::size_t dimension = stated_dimension(shape);
  std::vector<Corner> corners;
  for (const xml::Element* list : (exterior ? exterior : shape).find_all({"pos", "posList", "coordinates"})) {
    const bool one_corner = !has_ring || list->is("pos");
    const std::vector<Coordinate> numbers = coordinates_in(*list, one_corner);
    const std::size_t each = one_corner ? numbers.size() : dimension_of(numbers, *list, dimension);
    if (numbers.empty() || numbers.size() % each != 0) return {};
    for (std::size_t at = 0; at < numbers.size(); at += each) {
      const std::optional<Corner> corner = to_corner(std::span(numbers).subspan(at, each), longitude_first);
      if (!corner || corners.size() == kMaxCorners) return {};
      corners.push_back(*corner);
    }
    if (!has_ring) break;
  }
  if (corners.size() > 1 && corners.front() == corners.back()) corners.pop_back();
  return corners;
}

Position circle_around(const std::vector<Corner>& corners) {
  // Longitudes are taken from the first corner's, since a shape may lie across the 180th meridian.
  const auto east_of = [](double longitude, double origin) {
    return std::remainder(longitude - origin, 360);
  };
  Position position{.latitude = corners[0][0], .longitude = corners[0][1]};
  if (corners[0].size() > 2) position.altitude = corners[0][2];
  if (corners.size() == 1) return position;
  for (const Corner& corner : corners) {
    position.latitude += (corner[0] - corners[0][0]) / static_cast<double>(corners.size());
    position.longitude += east_of(corner[1], corners[0][1]) / static_cast<double>(corners.size());
  }
  position.longitude = east_of(position.longitude, 0);
  for (const Corner& corner : corners) {
    const double east =
        east_of(corner[1], position.longitude) * std::cos(position.latitude / kDegreesPerRadian);
    position.radius = std::max(position.radius.value_or(0),
                               std::ceil(kMetresPerDegree * std::hypot(corner[0] - position.latitude, east)));
  }
  return position;
}

std::optional<double> measure_in(const xml::Element& element) {
  std::string text(element.text());
  // `1,500` may mean either, and the greater claims less.
  if (const std::size_t comma = text.find(','); comma != sip::kNone)
    text.replace(comma, 1, text.size() - comma == 4 ? "" : ".");
  return to_decimal(text);
}

/// RFC 5491 §5 allows metres alone. A sender who names another unit means it.
std::optional<double> metres_in(const xml::Element& element) {
  const std::string_view unit = element.attribute("uom");
  const double scale = has_any(unit, {"9002", "9003", "ft", "foot", "feet"})                    ? 0.3048
                       : has_any(unit, {"9036", "km", "kilomet"})                               ? 1000
                       : unit.empty() || sip::same(unit, "m") || has_any(unit, {"9001", "met"}) ? 1
                                                                                                : 0;
  const std::optional<double> number = measure_in(element);
  if (!number || scale == 0 || *number < 0 || *number * scale > kLongestDistance) return std::nullopt;
  return *number * scale;
}

std::optional<double> degrees_in(const xml::Element& element) {
  const std::optional<double> number = measure_in(element);
  if (!number || std::abs(*number) > 360) return std::nullopt;
  return *number * (has_any(element.attribute("uom"), {"9101", "rad"}) ? kDegreesPerRadian : 1);
}

/// The centre of an arc band is a mast, and the caller is not there (§5.2.5).
std::string sector_of(const xml::Element& band) {
  const std::optional<double> start = degrees_in(band.find("startAngle"));
  const std::optional<double> opening = degrees_in(band.find("openingAngle"));
  if (!start || !opening) return {};
  const auto bearing = [](double degrees) { return (std::lround(degrees) % 360 + 360) % 360; };
  std::string away = fmt::format("at least {:.0f} m away", metres_in(band.find("innerRadius")).value_or(0));
  if (*opening > 359) return away;
  return fmt::format("{}, on a bearing from {} to {} degrees", away, bearing(*start),
                     bearing(*start + *opening));
}

const std::string_view* name_of_shape(const xml::Element& element) {
  return std::ranges::find_if(kShapes, [&](std::string_view name) { return element.is(name); });
}

}  // namespace

bool is_shape(const xml::Element& element) { return name_of_shape(element) != kShapes.end(); }

std::optional<Position> read_shape(const xml::Element& shape, bool& partial) {
  const std::vector<Corner> corners = corners_of(shape);
  if (corners.empty() || !is_shape(shape)) return std::nullopt;
  Position position = circle_around(corners);
  position.shape = *name_of_shape(shape);
  for (const xml::Element* size :
       shape.find_all({"radius", "semiMajorAxis", "semiMinorAxis", "outerRadius"})) {
    const std::optional<double> metres = metres_in(*size);
    if (metres) position.radius = std::max(position.radius.value_or(0), *metres);
    partial = partial || !metres;
  }
  if (shape.is("ArcBand")) position.sector = sector_of(shape);
  partial = partial || (!position.radius && !shape.is("Point"));
  return position;
}

}  // namespace tercet::pidf
