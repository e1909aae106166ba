#include "control/pidf/place.hpp"

#include <algorithm>

namespace tercet::pidf {
namespace {

constexpr auto kLocationMarks = std::to_array<std::string_view>(
    {"ietf pidf", "params pidf", "ietf geopriv", "ietf civic", "opengis", "ogc gml"});
constexpr std::size_t kLongestFieldName = 40;

/// RFC 5491 §3, rule 8.
enum class Rank : std::uint8_t { device, tuple, person };

std::string key_of(const xml::Element& field) {
  const auto* known = std::ranges::find_if(
      kCivicFields, [&](std::string_view name) { return sip::same(name, field.name()); });
  if (known == kCivicFields.end()) return xml::bounded_line(field.name(), kLongestFieldName);
  return (field.foreign() ? "ext:" : "") + std::string(*known);
}

Civic read_civic(const xml::Element& address, bool& partial) {
  Civic civic;
  std::size_t unknown = 0;
  for (const xml::Element& field : address.children()) {
    const std::string value = field.line();
    if (value.empty()) continue;
    const std::string key = key_of(field);
    const bool is_new = !civic.contains(key) && std::ranges::count(kCivicFields, key) == 0;
    if (is_new && ++unknown > kMaxUnknownFields) {
      partial = true;
    } else if (const auto [entry, added] = civic.emplace(key, value);
               !added && entry->second != value && !entry->second.ends_with(xml::kCutMark)) {
      entry->second = xml::bounded_line(entry->second + " / " + value);
    }
  }
  partial = partial || (civic.empty() && !address.text().empty());
  return civic;
}

/// Goes through a document in order. What one `geopriv` holds is one place (rules 2 and 6).
class Walk {
 public:
  void visit(const xml::Element& parent, Rank rank, const std::string& method) {
    for (const xml::Element& element : parent.children()) {
      if (element.is_one_of({"provided-by", "usage-rules"})) continue;
      // The points of a relative location (RFC 7035) are offsets and landmarks.
      if (element.foreign() || element.is_one_of({"relative-location", "note"})) {
        if (!element.foreign() || parent.is("location-info")) remark_on(element);
      } else if (element.is_one_of({"civicAddress", "civilAddress"})) {
        add({.civic = read_civic(element, found_.partial), .method = method}, rank);
      } else if (is_shape(element)) {
        const std::optional<Position> position = read_shape(element, found_.partial);
        found_.partial = found_.partial || !position;
        add({.position = position, .method = method}, rank);
      } else if (element.is_one_of({"device", "tuple", "person", "geopriv"})) {
        const Rank inner = element.is("device") ? Rank::device : element.is("person") ? Rank::person : rank;
        open_ = false;
        visit(element, inner, element.find("method").line());
        open_ = false;
      } else {
        const std::size_t before = halves_;
        visit(element, rank, method);
        if (halves_ == before && parent.is("location-info")) remark_on(element);
      }
    }
  }

  Places finish() && {
    for (std::vector<Place>& places : by_rank_) std::ranges::move(places, std::back_inserter(found_.ranked));
    if (found_.ranked.size() > kMaxPlaces) found_.ranked.resize(kMaxPlaces);
    return std::move(found_);
  }

 private:
  void remark_on(const xml::Element& element) {
    if (element.text().empty()) return;
    const std::string name = element.children().empty() ? "" : element.name() + ": ";
    if (found_.remarks.size() < kMaxRemarks)
      found_.remarks.push_back(xml::bounded_line(name + element.outline()));
    else
      found_.remarks.back() = xml::kCutMark;
  }

  void add(Place half, Rank rank) {
    ++halves_;
    if (half.civic.empty() && !half.position) return;
    std::vector<Place>& places = by_rank_[static_cast<std::size_t>(rank)];
    if (!open_) first_ = places.size();
    open_ = true;
    if (first_ < places.size() && join(places[first_], half)) return;
    half.of_person = rank == Rank::person;
    if (places.size() < kMaxPlaces) places.push_back(std::move(half));
  }

  /// Whether `half` only adds to what `place` says.
  static bool join(Place& place, const Place& half) {
    if (half.position) {
      const std::optional<Position>& known = place.position;
      if (known && (known->radius || known->latitude != half.position->latitude ||
                    known->longitude != half.position->longitude))
        return false;
      place.position = half.position;
      return true;
    }
    const auto differs = [&](const Civic::value_type& field) {
      const auto known = place.civic.find(field.first);
      return known != place.civic.end() && known->second != field.second;
    };
    if (place.civic.size() + half.civic.size() > kCivicFields.size() + kMaxUnknownFields ||
        std::ranges::any_of(half.civic, differs))
      return false;
    place.civic.insert(half.civic.begin(), half.civic.end());
    return true;
  }

  Places found_;
  std::array<std::vector<Place>, 3> by_rank_;
  bool open_ = false;  ///< The place at `first_` is of the element that is being read.
  std::size_t first_ = 0;
  std::size_t halves_ = 0;  ///< How many addresses and shapes have been met.
};

}  // namespace

Places Places::read(const sip::Part& part) {
  const xml::Document document(part, {kLocationMarks, "presence"});
  Walk walk;
  walk.visit(document.top(), Rank::tuple, document.top().find("method").line());
  Places places = std::move(walk).finish();
  places.partial = places.partial || !document.whole();
  return places;
}

}  // namespace tercet::pidf
