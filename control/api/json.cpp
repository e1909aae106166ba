#include "control/api/json.hpp"

#include <fmt/format.h>

#include "control/services/workplace.hpp"
#include "control/typed/characters.hpp"

namespace tercet::api {
namespace {

constexpr std::size_t kMaxItems = 32;

[[noreturn]] void invalid(const std::string& why) {
  throw services::Declined(services::Declined::Kind::invalid, why);
}

Json parse(const std::string& text) {
  const auto limit_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > Body::kMaxDepth)
      invalid(fmt::format("the body is nested more than {} deep", Body::kMaxDepth));
    return true;
  };
  try {
    return sip::trim(text).empty() ? Json::object() : Json::parse(text, limit_depth);
  } catch (const Json::parse_error& error) {
    invalid(fmt::format("the body is not valid JSON, at byte {}", error.byte));
  } catch (const Json::out_of_range&) {
    invalid("the body has a number that is too large");
  }
}

std::string_view title_of(int status) {
  static const std::map<int, std::string_view> titles{{400, "Bad Request"},
                                                      {401, "Unauthorized"},
                                                      {403, "Forbidden"},
                                                      {404, "Not Found"},
                                                      {405, "Method Not Allowed"},
                                                      {409, "Conflict"},
                                                      {411, "Length Required"},
                                                      {413, "Content Too Large"},
                                                      {414, "URI Too Long"},
                                                      {415, "Unsupported Media Type"},
                                                      {500, "Internal Server Error"},
                                                      {503, "Service Unavailable"}};
  return titles.contains(status) ? titles.at(status) : "Error";
}

}  // namespace

std::string to_text(const Json& json) { return json.dump(-1, ' ', false, Json::error_handler_t::replace); }

Response json_response(const Json& json, int status) {
  return {status, "application/json", to_text(json) + "\n"};
}

Response problem(int status, const std::string& detail) {
  Response response = json_response(
      {{"type", "about:blank"}, {"title", title_of(status)}, {"status", status}, {"detail", detail}}, status);
  response.type = "application/problem+json";
  if (status == 401) response.headers["WWW-Authenticate"] = "Bearer";
  if (status == 503) response.headers["Retry-After"] = "2";
  return response;
}

Body::Body(const std::string& text, std::initializer_list<std::string_view> members)
    : Body(parse(text), "", members) {}

Body::Body(Json json, std::string prefix, std::span<const std::string_view> members)
    : json_(Json::object()), prefix_(std::move(prefix)) {
  if (!json.is_object()) invalid("the body must be a JSON object");
  for (const auto& member : json.items()) {
    const std::string name = typed::known_name(member.key(), members);
    if (std::ranges::count(members, name) == 0)
      invalid(fmt::format("there is no member {}. There are: {}",
                          sip::quote(prefix_ + member.key().substr(0, 64)), fmt::join(members, ", ")));
    if (has(name)) invalid(prefix_ + name + " is given in two spellings");
    json_[name] = std::move(member.value());
  }
}

void Body::refuse(const std::string& name, const std::string& expected) const {
  invalid(prefix_ + name + " must be " + expected);
}

std::optional<std::string> Body::text(const std::string& name, std::size_t max_bytes) const {
  if (!has(name)) return std::nullopt;
  if (!json_[name].is_string() || json_[name].get_ref<const std::string&>().size() > max_bytes)
    refuse(name, fmt::format("a string of at most {} bytes", max_bytes));
  return json_[name];
}

std::optional<std::vector<std::string>> Body::texts(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  const Json& list = json_[name];
  if (!list.is_array() || list.size() > kMaxItems ||
      !std::all_of(list.begin(), list.end(), std::mem_fn(&Json::is_string)))
    refuse(name, fmt::format("a list of at most {} strings", kMaxItems));
  return list.get<std::vector<std::string>>();
}

std::optional<bool> Body::flag(const std::string& name) const {
  if (has(name) && !json_[name].is_boolean()) refuse(name, "true or false");
  return has(name) ? std::optional(json_[name].get<bool>()) : std::nullopt;
}

std::optional<double> Body::number(const std::string& name, double least, double most) const {
  if (!has(name)) return std::nullopt;
  if (!json_[name].is_number() || json_[name] < least || json_[name] > most)
    refuse(name, fmt::format("a number from {} to {}", least, most));
  return json_[name].get<double>();
}

std::optional<mixer::LegId> Body::participant(const std::string& name) const {
  if (has(name) && !json_[name].is_number_unsigned()) refuse(name, "a participant's id");
  return has(name) ? std::optional(json_[name].get<mixer::LegId>()) : std::nullopt;
}

std::optional<std::vector<mixer::LegId>> Body::participants(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  const Json& list = json_[name];
  if (!list.is_array() || list.size() > kMaxItems ||
      !std::all_of(list.begin(), list.end(), std::mem_fn(&Json::is_number_unsigned)))
    refuse(name, fmt::format("a list of at most {} participants' ids", kMaxItems));
  return list.get<std::vector<mixer::LegId>>();
}

std::optional<std::size_t> Body::choice(const std::string& name,
                                        std::span<const std::string_view> choices) const {
  if (!has(name)) return std::nullopt;
  const auto found = std::ranges::find(
      choices, typed::known_name(json_[name].is_string() ? json_[name].get<std::string>() : "", choices));
  if (found == choices.end()) refuse(name, fmt::format("one of {}", fmt::join(choices, ", ")));
  return found - choices.begin();
}

std::optional<focus::MediaSet> Body::media(const std::string& name) const {
  if (!has(name)) return std::nullopt;
  if (json_[name].is_boolean()) return json_[name].get<bool>() ? focus::kAllMedia : focus::MediaSet();
  const std::string expected = "true, false, or a list of some of audio, video and text";
  if (!json_[name].is_array()) refuse(name, expected);
  focus::MediaSet set{};
  for (const Json& item : json_[name]) {
    const auto* medium = std::ranges::find(
        rtp::kMedia, item.is_string() ? typed::folded(item.get<std::string>()) : "", rtp::name_of);
    if (medium == rtp::kMedia.end()) refuse(name, expected);
    set[*medium] = true;
  }
  return set;
}

std::optional<Body> Body::object(const std::string& name, std::span<const std::string_view> members) const {
  if (has(name) && !json_[name].is_object()) refuse(name, "an object");
  return has(name) ? std::optional(Body(json_[name], prefix_ + name + ".", members)) : std::nullopt;
}

}  // namespace tercet::api
