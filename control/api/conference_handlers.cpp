// The routes under /v1/conferences.
#include "control/api/handlers.hpp"
#include "control/api/wording.hpp"
#include "control/services/operations.hpp"
#include "control/typed/targets.hpp"

namespace tercet::api {
namespace {

using services::Declined;
using services::Target;

constexpr std::size_t kMaxTypedBytes = 4096;
constexpr Duration kFreshSnapshot = 3s;

focus::Conference& conference_in(const Call& call) {
  const std::string& name = call.request.path[1];
  focus::Conference* conference = call.centre.place().focus.directory().find(name.substr(0, name.find('\0')));
  if (conference == nullptr)
    throw Declined(Declined::Kind::not_found, "there is no such conference, or it has ended");
  return *conference;
}

focus::Participant& party_in(const Call& call) {
  const auto id = sip::to_number<std::uint64_t>(call.request.path[3]);
  focus::Participant* party = conference_in(call).find(mixer::LegId{id.value_or(0)});
  if (party == nullptr)
    throw Declined(Declined::Kind::not_found, "there is no such participant in the conference");
  return *party;
}

Target target_in(const Call& call, const Body& body,
                 std::initializer_list<std::pair<std::string, Target::Kind>> kinds) {
  std::vector<Target> given;
  std::string names;
  for (const auto& [name, kind] : kinds) {
    if (const std::optional<std::string> value = body.text(name))
      given.push_back({kind, target_meant(call.centre.place(), kind, *value)});
    names.append(names.empty() ? "" : ", ").append(name);
  }
  if (given.size() != 1) throw Declined(Declined::Kind::invalid, "give exactly one of " + names);
  return given[0];
}

services::Location location_in(const Body& body) {
  services::Location location;
  if (const std::optional<Body> civic = body.object("civic", services::kCivicFields)) {
    for (const std::string_view field : services::kCivicFields) {
      const std::string value(sip::trim(civic->text(std::string(field), 512).value_or("")));
      if (!value.empty()) location.civic.emplace(field, value);
    }
  }
  const std::optional<double> latitude = body.number("latitude", -90, 90);
  const std::optional<double> longitude = body.number("longitude", -180, 180);
  const std::optional<double> radius = body.number("radius", 0, 1e6);
  if (latitude && longitude)
    location.position = {.latitude = *latitude, .longitude = *longitude, .radius = radius};
  if (location.empty() || (!location.position && (latitude || longitude || radius)))
    throw Declined(Declined::Kind::invalid, "location needs civic fields, or both latitude and longitude");
  return location;
}

}  // namespace

Response list_conferences(const Call& call) {
  std::vector<const focus::Conference*> all;
  for (const auto& [room, conference] : call.centre.place().focus.directory().all())
    all.push_back(conference);
  std::ranges::sort(all, {},
                    [](const focus::Conference* each) { return std::pair(!each->emergency, each->room()); });
  return page(call.request, all.size(), [&](std::size_t index) { return view(call.centre, *all[index]); });
}

Response get_conference(const Call& call) { return json_response(view(call.centre, conference_in(call))); }

Response end_conference(const Call& call) {
  conference_in(call).end("the conference was ended");
  return {204};
}

Response get_text(const Call& call) { return json_response(view(conference_in(call).transcript())); }

Response post_text(const Call& call) {
  focus::Conference& conference = conference_in(call);
  const Body body(call.request.body, {"text", "name", "writer", "to"});
  const std::optional<std::string> typed = body.text("text", kMaxTypedBytes);
  const std::string name = codecs::t140::clean_name(body.text("name", 64).value_or("Operator"));
  const focus::Participant* to = conference.find(body.participant("to"));
  if (!typed) body.refuse("text", "given");
  if (name.empty()) body.refuse("name", "something to read");
  if (body.has("to") && to == nullptr) body.refuse("to", "a participant of this conference");
  const auto reads = [&](const focus::Participant& each) {
    return each.connected() && each.has(rtp::Medium::text) &&
           (to != nullptr ? &each == to : !each.controls().hold[rtp::Medium::text]);
  };
  std::string text;
  for (std::string_view rest = *typed; !rest.empty();) {
    const bool ends_line = rest.find('\n') != std::string_view::npos;
    text.append(sip::take_line(rest)).append(ends_line ? codecs::t140::kNewLine : "");
  }
  const std::string desk = body.text("writer", 64).value_or("");
  services::Case* served = call.centre.case_of(conference.room());
  const bool for_caller = served != nullptr && (to == nullptr || to == served->caller());
  if (std::ranges::any_of(conference.parties(), reads)) {
    conference.say(text, to, name, desk);
    if (for_caller && served->note_typing(nullptr)) call.centre.stir(conference.room());
  } else if (for_caller && served->hold_back({text, name, desk, to != nullptr})) {
    call.centre.stir(conference.room());
  } else {
    throw Declined(Declined::Kind::conflict, "nobody can read it: they have no text, or are on hold");
  }
  if (served != nullptr) served->note_text(codecs::t140::count_characters(text));
  return {204};
}

Response add_participant(const Call& call) {
  focus::Conference& conference = conference_in(call);
  const Body body(call.request.body, {"uri", "service", "agent", "name", "monitor"});
  const Target target = target_in(
      call, body,
      {{"uri", Target::Kind::uri}, {"service", Target::Kind::service}, {"agent", Target::Kind::agent}});
  return json_response(view(call.centre, services::add_party(call.centre, conference, target,
                                                             body.text("name", 64).value_or(""),
                                                             body.flag("monitor").value_or(false))),
                       201);
}

Response change_participant(const Call& call) {
  focus::Participant& party = party_in(call);
  const Body body(call.request.body,
                  {"mute", "hold", "whisper", "monitor", "gain_db", "carry_over", "pin", "layout", "tty"});
  focus::Controls controls = party.controls();
  controls.mute = body.media("mute").value_or(controls.mute);
  controls.hold = body.media("hold").value_or(controls.hold);
  controls.monitor = body.flag("monitor").value_or(controls.monitor);
  controls.gain_db = body.number("gain_db", -40, 20).value_or(controls.gain_db);
  if (const auto choice = body.choice("carry_over", kCarryOvers))
    controls.carry_over = static_cast<focus::CarryOver>(*choice);
  if (const auto choice = body.choice("layout", kLayouts))
    controls.layout =
        kLayouts[*choice] == "auto" ? std::nullopt : std::optional(static_cast<mixer::Layout>(*choice));
  if (const auto choice = body.choice("tty", kTtyChoices)) controls.tty = static_cast<focus::Tty>(*choice);
  if (body.has("pin")) controls.pin = body.is_null("pin") ? std::nullopt : body.participant("pin");
  if (body.is_null("whisper")) {
    controls.whisper = {};
  } else if (const std::optional<Body> whisper =
                 body.object("whisper", std::array<std::string_view, 2>{"to", "media"})) {
    controls.whisper = whisper->media("media").value_or(focus::kAllMedia);
    controls.listener = whisper->participant("to").value_or(controls.listener);
  }
  services::control(call.centre, party, controls);
  return json_response(view(call.centre, party));
}

Response remove_participant(const Call& call) {
  focus::Participant& party = party_in(call);
  party.conference().remove(party, focus::Departure::booted, "removed");
  return {204};
}

Response get_still(const Call& call) {
  focus::Participant& party = party_in(call);
  if (!party.has(rtp::Medium::video)) return problem(404, "the participant has no video");
  party.watch();
  const focus::Snapshot& snapshot = party.snapshot();
  if (!snapshot.jpeg.empty() && call.centre.place().now() - snapshot.taken < kFreshSnapshot)
    return {200, "image/jpeg", snapshot.jpeg};
  Response none = problem(404, "no picture is coming from the participant");
  none.not_yet = true;
  return none;
}

Response post_transfer(const Call& call) {
  focus::Conference& conference = conference_in(call);
  const Body body(call.request.body, {"uri", "agent", "queue", "leaving"});
  services::transfer(
      call.centre, conference,
      target_in(call, body,
                {{"uri", Target::Kind::uri}, {"agent", Target::Kind::agent}, {"queue", Target::Kind::queue}}),
      body.participants("leaving"));
  return json_response(view(call.centre, conference), 202);
}

Response put_recording(const Call& call) {
  focus::Conference& conference = conference_in(call);
  const Body body(call.request.body, {"on"});
  const std::optional<bool> on = body.flag("on");
  if (!on) body.refuse("on", "given");
  call.surroundings.record(conference, *on);
  return json_response(view(call.centre, conference));
}

Response post_emergency(const Call& call) {
  focus::Conference& conference = conference_in(call);
  const Body body(call.request.body, {"service", "location"});
  const std::optional<Body> location =
      body.object("location", std::array<std::string_view, 4>{"civic", "latitude", "longitude", "radius"});
  services::add_emergency_service(
      call.centre, conference,
      sip::lowercase(typed::tidy_uri(body.text("service", 100).value_or("urn:service:sos"))),
      location ? std::optional(location_in(*location)) : std::nullopt);
  return json_response(view(call.centre, conference), 202);
}

}  // namespace tercet::api
