#include "control/focus/call_context.hpp"

#include <algorithm>
#include <set>

#include "control/focus/message_body.hpp"
#include "control/pidf/place.hpp"
#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {

constexpr std::string_view kCallId = "emergency-CallId";
constexpr std::string_view kIncidentId = "emergency-IncidentId";
constexpr std::string_view kOurContentIds = "@part.invalid";
constexpr std::size_t kLongestType = 100;

using Values = std::vector<std::string>;

bool is_identifier(std::string_view purpose) {
  return sip::same(purpose, kCallId) || sip::same(purpose, kIncidentId);
}

bool is_location(const sip::Part& part) { return part.type() == kLocation; }
bool is_url(const std::string& value) { return content_id_in(value).empty(); }

/// Parts that are about the call leg itself, and mean nothing to another.
bool is_for_us(const sip::Part& part) {
  return part.type() == sip::kSdp || part.type() == "application/resource-lists+xml" ||
         sip::trim(part.content).starts_with("v=0");
}

Values values_of(const sip::Headers& headers, std::string_view name) {
  const std::vector<std::string_view> all = headers.list(name);
  return {all.begin(), all.end()};
}

void set_values(sip::Headers& headers, std::string_view name, const Values& values) {
  std::string joined;
  for (const std::string& value : values) joined.append(joined.empty() ? "" : ", ").append(value);
  headers.remove(name);
  if (!joined.empty()) headers.add(name, joined);
}

Values geolocation_of(const sip::Headers& headers, bool trusted) {
  Values values;
  for (const std::string_view value : headers.list("Geolocation")) {
    if (values.size() == CallContext::kMaxLocations) break;
    if (std::string fit = geolocation_to_pass_on(value, trusted); !fit.empty())
      values.push_back(std::move(fit));
  }
  return values;
}

/// Gives a part a Content-ID made from its content, so that one that comes again is known.
void name_by_content(sip::Part& part) {
  const std::string hash = std::to_string(std::hash<std::string>()(part.content));
  part.headers.set("Content-ID", "<" + hash + std::string(kOurContentIds) + ">");
}

bool has_part(const std::vector<sip::Part>& parts, const std::string& id) {
  return std::ranges::count(parts, id, content_id_of) > 0;
}

/// Adds it under a Content-ID that no other has, unless it is there already.
void add_part(std::vector<sip::Part>& parts, sip::Part part) {
  const auto taken = std::ranges::find(parts, content_id_of(part), content_id_of);
  if (taken != parts.end() && taken->content == part.content) return;
  if (taken != parts.end()) name_by_content(part);
  if (!has_part(parts, content_id_of(part))) parts.push_back(std::move(part));
}

/// A new part stands for the old one of its type and Content-ID or, if it came with none, for all of its
/// type. Alerts and comments add up.
bool supersedes(const sip::Part& part, const sip::Part& old) {
  if (part.type() != old.type()) return false;
  const std::string purpose = sip::lowercase(purpose_for(part));
  if (purpose.ends_with(".cap") || purpose.ends_with(".comment")) return false;
  return content_id_of(part) == content_id_of(old) || content_id_of(part).ends_with(kOurContentIds);
}

/// A sender who uses a Content-ID twice leaves a reference that names one kind of data and points to another.
bool misnames(std::string_view call_info, const sip::Part& part) {
  const std::string purpose = purpose_of(call_info);
  return is_data_purpose(purpose) && (is_location(part) || !purpose_for(part).empty()) &&
         !sip::same(purpose, purpose_for(part));
}

bool has_room(const sip::Headers& headers, std::string_view call_info) {
  std::size_t bytes = call_info.size();
  for (const sip::Header& header : headers.all())
    bytes += header.name == "Call-Info" ? header.value.size() : 0;
  return headers.all().size() < CallContext::kMaxReferences && bytes <= CallContext::kMaxReferenceBytes;
}

enum class Legible : std::uint8_t { not_at_all, partly, wholly };

Legible legibility_of(const sip::Part& part) {
  const pidf::Places places = pidf::Places::read(part);
  return places.ranked.empty() ? Legible::not_at_all : places.partial ? Legible::partly : Legible::wholly;
}

Legible best_of(const std::vector<sip::Part>& locations) {
  Legible best = Legible::not_at_all;
  for (const sip::Part& part : locations) best = std::max(best, legibility_of(part));
  return best;
}

}  // namespace

void CallContext::add_reference(std::string_view call_info) {
  const std::string purpose = purpose_of(call_info);
  const std::string id = content_id_in(call_info);
  const bool single = is_identifier(purpose) || sip::same(purpose, "emergency-eido");
  std::vector<sip::Header>& all = headers_.all();
  std::erase_if(all, [&](const sip::Header& old) {
    return old.name == "Call-Info" &&
           (old.value == call_info || (!id.empty() && id == content_id_in(old.value)) ||
            (single && sip::same(purpose_of(old.value), purpose)));
  });
  while (!has_room(headers_, call_info)) {
    const auto oldest = std::ranges::find_if(all, [](const sip::Header& old) {
      return old.name == "Call-Info" && !is_identifier(purpose_of(old.value));
    });
    if (oldest == all.end()) break;
    all.erase(oldest);
  }
  headers_.add("Call-Info", call_info);
}

void CallContext::take_priority(const sip::Headers& headers) {
  for (const std::string_view name : {"Resource-Priority", "Priority"}) {
    Values marks = values_of(headers, name);
    std::erase_if(marks, [&](const std::string& mark) {
      return !sip::is_plain_token(mark) || (name != "Priority" && std::ranges::count(mark, '.') != 1);
    });
    if (name == "Priority" && marks.size() > 1) marks.resize(1);
    if (!marks.empty()) set_values(headers_, name, marks);
  }
}

void CallContext::take_headers(const sip::Headers& headers, bool trusted) {
  if (headers.has("Geolocation-Routing"))
    headers_.set("Geolocation-Routing", headers.lists("Geolocation-Routing", "yes") ? "yes" : "no");
  std::size_t count = 0;
  for (const std::string_view value : headers.list("Call-Info")) {
    if (++count > 2 * kMaxReferences) break;
    const std::string fit = call_info_to_pass_on(value, trusted);
    // An identifier goes everywhere, also where no body part does.
    const bool names_part = is_identifier(purpose_of(fit)) && !is_url(fit);
    if (!fit.empty() && !names_part && has_room({}, fit)) add_reference(fit);
  }
}

void CallContext::leave_out(const sip::Part& part) {
  const std::string type = xml::bounded_line(part.type(), kLongestType);
  if (left_out_.size() < kMaxLeftOut && std::ranges::count(left_out_, type) == 0) left_out_.push_back(type);
}

std::vector<sip::Part> CallContext::parts_to_keep(const sip::Message& message, const Values& geolocation,
                                                  bool trusted) {
  Values named;
  for (const std::string& value : geolocation) {
    if (!is_url(value)) named.push_back(content_id_in(value));
  }
  const auto rank = [&](const sip::Part& part) { return std::ranges::find(named, content_id_of(part)); };
  std::vector<sip::Part> parts;
  for (sip::Part& part : sip::parts_of(message)) {
    if (is_for_us(part)) continue;
    if (!is_location(part) && rank(part) != named.end() && !pidf::Places::read(part).ranked.empty()) {
      const sip::Qualified mislabelled(part.headers.get("Content-Type"));
      part.headers.set("Content-Type", std::string(kLocation) + sip::well_formed(mislabelled.parameters));
    }
    if (message.method == "MESSAGE" && is_message_text(part)) continue;
    std::optional<sip::Part> fit = part_to_pass_on(part, trusted);
    if (!fit) leave_out(part);
    if (fit && content_id_of(*fit).empty()) name_by_content(*fit);
    if (fit) add_part(parts, std::move(*fit));
  }
  std::ranges::stable_sort(parts, {}, rank);
  return parts;
}

void CallContext::take(const sip::Message& message, bool trusted, bool moves) {
  take_headers(message.headers, trusted);
  Values geolocation = geolocation_of(message.headers, trusted);
  std::vector<sip::Part> locations;
  std::vector<sip::Part> data;
  for (sip::Part& part : parts_to_keep(message, geolocation, trusted))
    (is_location(part) ? locations : data).push_back(std::move(part));
  std::vector<sip::Part> known;
  std::vector<sip::Part> kept;
  for (sip::Part& old : std::exchange(parts_, {})) {
    if (is_location(old)) {
      known.push_back(std::move(old));
    } else if (std::ranges::none_of(data, [&](const sip::Part& part) { return supersedes(part, old); })) {
      kept.push_back(std::move(old));
    }
  }

  Values before = values_of(headers_, "Geolocation");
  if (moves) {
    const bool brings_url = std::ranges::any_of(geolocation, is_url);
    const bool had_header = !geolocation.empty();
    const bool moved = !locations.empty() && replace_locations(known, std::move(locations));
    // A URL that was known holds until another location is named in its stead.
    std::erase_if(before, [&](const std::string& value) {
      return is_url(value) ? brings_url || (moved && had_header) : moved;
    });
    if (moved && !had_header) geolocation.push_back(pointer_to(content_id_of(known[0])));
    geolocation.insert(geolocation.end(), before.begin(), before.end());
  } else {
    // Locations known before stay, and stay first, since recipients go by the first (RFC 6442 §4.1).
    for (sip::Part& part : locations) add_part(known, std::move(part));
    geolocation.insert(geolocation.begin(), before.begin(), before.end());
  }
  set_values(headers_, "Geolocation", geolocation);
  for (std::vector<sip::Part>* group : {&known, &kept, &data}) {
    for (sip::Part& part : *group) add_part(parts_, std::move(part));
  }
  tidy();
}

bool CallContext::replace_locations(std::vector<sip::Part>& known, std::vector<sip::Part> fresh) {
  if (!known.empty()) {
    const Legible legible = best_of(fresh);
    location_stale_ = legible == Legible::not_at_all && best_of(known) != Legible::not_at_all;
    if (location_stale_) return false;
    // What is missing from a damaged one may be the very street.
    if (legible == Legible::partly) {
      const auto good = std::ranges::find(known, Legible::wholly, legibility_of);
      if (good != known.end()) add_part(fresh, *good);
    }
    known = std::move(fresh);
    return legible != Legible::not_at_all;
  }
  known = std::move(fresh);
  return !headers_.has("Geolocation") || best_of(known) != Legible::not_at_all;
}

void CallContext::merge(const sip::Message& message, bool trusted, bool colleague) {
  if (trusted) take_priority(message.headers);
  take(message, trusted || colleague, true);
}

void CallContext::merge(const sip::Headers& headers, bool trusted) {
  merge(sip::Message{.headers = headers}, trusted);
}

void CallContext::supplement(const sip::Message& message, bool trusted, bool colleague) {
  if (trusted) take_priority(message.headers);
  take(message, trusted || colleague, false);
}

void CallContext::trim() {
  std::size_t bytes = 0;
  std::size_t locations = 0;
  std::erase_if(parts_, [&](const sip::Part& part) {
    const bool too_many = is_location(part) && ++locations > kMaxLocations;
    if (too_many) leave_out(part);
    return too_many;
  });
  for (const sip::Part& part : parts_) bytes += part.content.size();
  while (bytes > kMaxBytes || parts_.size() >= sip::kMaxParts) {
    // The location is the last thing to give up, and one large part must not cost all the small ones.
    auto victim = std::ranges::max_element(parts_, {}, [&](const sip::Part& part) -> std::size_t {
      return is_location(part) ? 0 : 1 + (bytes > kMaxBytes ? part.content.size() : 0);
    });
    if (is_location(*victim)) victim = parts_.end() - 1;
    bytes -= victim->content.size();
    leave_out(*victim);
    parts_.erase(victim);
  }
}

void CallContext::tidy() {
  trim();
  std::set<std::string> locations;
  std::set<std::string> unnamed;
  for (const sip::Part& part : parts_) (is_location(part) ? locations : unnamed).insert(content_id_of(part));

  Values geolocation;
  std::size_t bytes = 0;
  for (const std::string& value : values_of(headers_, "Geolocation")) {
    const bool fits = geolocation.size() < kMaxLocations && bytes + value.size() <= kMaxReferenceBytes;
    const bool wanted = is_url(value) ? fits && std::ranges::count(geolocation, value) == 0
                                      : locations.erase(content_id_in(value)) > 0;
    if (!wanted) continue;
    bytes += value.size();
    geolocation.push_back(value);
  }
  std::erase_if(headers_.all(), [&](const sip::Header& header) {
    if (header.name != "Call-Info" || is_url(header.value)) return false;
    const std::string id = content_id_in(header.value);
    const auto part = std::ranges::find(parts_, id, content_id_of);
    if (part == parts_.end() || misnames(header.value, *part)) return true;
    unnamed.erase(id);
    return false;
  });
  for (const sip::Part& part : parts_) {
    const std::string id = content_id_of(part);
    if (locations.contains(id)) geolocation.push_back(pointer_to(id));
    if (!unnamed.contains(id)) continue;
    // The Content-ID and the type may be a stranger's words.
    const std::string pointer = call_info_to_pass_on(pointer_to(id) + ";purpose=" + purpose_for(part), false);
    if (!pointer.empty() && has_room(headers_, pointer)) headers_.add("Call-Info", pointer);
  }
  set_values(headers_, "Geolocation", geolocation);
}

void CallContext::mint_identifiers(sip::Tokens& tokens, const std::string& domain) {
  for (const auto& [purpose, kind] : {std::pair(kCallId, "callid"), std::pair(kIncidentId, "incidentid")}) {
    if (!reference(purpose).empty()) continue;
    add_reference("<urn:emergency:uid:" + std::string(kind) + ":" + tokens.text(24) + ":" + domain +
                  ">;purpose=" + std::string(purpose));
  }
}

std::string CallContext::reference(std::string_view purpose) const {
  for (const std::string_view value : headers_.list("Call-Info")) {
    if (sip::same(purpose_of(value), purpose)) return sip::NameAddress::parse(value)->uri;
  }
  return {};
}

std::string CallContext::call_id() const { return reference(kCallId); }
std::string CallContext::incident_id() const { return reference(kIncidentId); }

CallContext CallContext::identifiers() const {
  CallContext only;
  for (const std::string_view value : headers_.list("Call-Info")) {
    if (is_identifier(purpose_of(value))) only.add_reference(value);
  }
  return only;
}

CallContext CallContext::location_only() const {
  CallContext less = *this;
  std::erase_if(less.parts_, [](const sip::Part& part) { return !is_location(part); });
  std::erase_if(less.headers_.all(), [](const sip::Header& header) {
    return header.name == "Call-Info" && !is_identifier(purpose_of(header.value));
  });
  return less;
}

CallContext CallContext::without_parts() const {
  CallContext less;
  less.headers_ = headers_;
  less.tidy();
  return less;
}

void CallContext::forget_call_id() {
  std::erase_if(headers_.all(), [](const sip::Header& header) {
    return header.name == "Call-Info" && sip::same(purpose_of(header.value), kCallId);
  });
}

void CallContext::attach(sip::Part part, const std::string& content_id, std::string_view purpose) {
  part.headers.add("Content-ID", "<" + content_id + ">");
  part.headers.add("Content-Disposition", "by-reference;handling=optional");
  const std::string pointer = pointer_to(content_id_of(part));
  if (is_location(part)) {
    const std::string others(headers_.get("Geolocation"));
    headers_.set("Geolocation", others.empty() ? pointer : pointer + ", " + others);
    headers_.set("Geolocation-Routing", "yes");
    location_stale_ = false;
  } else {
    add_reference(pointer + ";purpose=" + std::string(purpose));
  }
  const auto place = is_location(part) ? parts_.begin() : parts_.end();
  parts_.insert(place, std::move(part));
  tidy();
}

bool CallContext::has_location() const { return headers_.has("Geolocation"); }

bool has_priority(const sip::Headers& headers, bool trusted) {
  if (!trusted) return false;
  // The feature tag (TR 103 201 §7.2.4.6). RFC 3840 §10.12 writes `emergency` as the number 40.
  const auto tagged = [](std::string_view value) {
    const sip::Parameters tags = sip::NameAddress::parse(value).value_or(sip::NameAddress()).parameters;
    const std::string level = sip::lowercase(tags.get(tags.has("priority") ? "priority" : "+sip.priority"));
    return std::ranges::any_of(sip::split(level, ','), [](std::string_view each) {
      return each == "emergency" || each == "<emergency>" || each == "#=40" || each == "#>=40";
    });
  };
  const auto of_esinet = [](std::string_view value) { return sip::same(value.substr(0, 6), "esnet."); };
  return headers.lists("Priority", "emergency") || headers.lists("Priority", "psap-callback") ||
         std::ranges::any_of(headers.list("Resource-Priority"), of_esinet) ||
         std::ranges::any_of(headers.list("Contact"), tagged) ||
         std::ranges::any_of(headers.list("Accept-Contact"), tagged);
}

}  // namespace tercet::focus
