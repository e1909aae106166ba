#include "control/focus/roster.hpp"

#include <pugixml.hpp>
#include <sstream>

#include "codecs/t140.hpp"
#include "control/focus/conference.hpp"

namespace tercet::focus {
namespace {

constexpr std::size_t kRememberedDepartures = 64;

/// Valid XML characters only, whatever bytes the caller sent.
std::string xml_text(std::string_view text) {
  std::string valid = codecs::t140::printable(text, 1024);
  for (const std::string_view banned : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {
    for (std::size_t at = 0; (at = valid.find(banned, at)) != std::string::npos;)
      valid.erase(at, banned.size());
  }
  return valid;
}

void add_text(pugi::xml_node parent, const char* name, std::string_view text) {
  if (!text.empty()) parent.append_child(name).text() = xml_text(text).c_str();
}

pugi::xml_node add_keyed(pugi::xml_node parent, const char* name, std::string_view entity,
                         const char* state) {
  pugi::xml_node node = parent.append_child(name);
  node.append_attribute("entity") = xml_text(entity).c_str();
  if (state != nullptr) node.append_attribute("state") = state;
  return node;
}

std::string serialise(const pugi::xml_node& node) {
  std::ostringstream out;
  node.print(out, "", pugi::format_raw);
  return out.str();
}

template <class Enum>
std::string_view word(Enum value, std::initializer_list<std::string_view> words) {
  return words.begin()[static_cast<std::size_t>(value)];
}

std::string_view status_of(const Participant& party) {
  const auto receives = [&](rtp::Medium medium) {
    const rtp::StreamConfig* config = party.call().media().agreed(medium);
    return (config != nullptr ? config->send : party.has(medium)) && !party.controls().hold[medium];
  };
  const auto agreed = [&](rtp::Medium medium) { return party.has(medium); };
  const auto passed_on = [&](rtp::Medium medium) {
    return party.has(medium) && !party.controls().mute[medium];
  };
  if (party.connected() && std::ranges::any_of(rtp::kMedia, agreed)) {
    if (std::ranges::none_of(rtp::kMedia, receives)) return "on-hold";
    if (std::ranges::none_of(rtp::kMedia, passed_on)) return "muted-via-focus";
  }
  return word(party.status(), {"dialing-in", "dialing-out", "alerting", "connected"});
}

void add_media(pugi::xml_node endpoint, const Participant& party) {
  const sdp::Negotiator& streams = party.call().media();
  const bool has_lanes = streams.agreed({rtp::Medium::video, 1}) != nullptr;
  for (const rtp::StreamKey key : rtp::kStreams) {
    const rtp::Medium medium = key.medium;
    const rtp::StreamConfig* config = streams.agreed(key);
    if (config == nullptr) continue;
    pugi::xml_node media = endpoint.append_child("media");
    media.append_attribute("id") = key.index() + 1;
    add_text(media, "type", rtp::name_of(medium));
    add_text(media, "label", rtp::name_of(medium));
    if (const auto source = party.source(medium); source && key.lane == 0)
      add_text(media, "src-id", std::to_string(*source));
    // From the participant's side, so what we receive they send.
    add_text(media, "status",
             word((config->receive ? 2 : 0) + (config->send ? 1 : 0),
                  {"inactive", "recvonly", "sendonly", "sendrecv"}));
    if (!has_lanes || medium != rtp::Medium::video) continue;
    const std::list<Participant>& all = party.conference().parties();
    const auto shown = std::ranges::find(all, party.shown(key.lane), &Participant::id);
    if (shown == all.end() || shown->controls().monitor) continue;
    pugi::xml_node shows = add_keyed(media, "shows", shown->entity(), nullptr);
    shows.append_attribute("xmlns") = "urn:tercet:conference-info";
    shows.append_attribute("line") = streams.line_of(key) + 1;
  }
}

void add_endpoint(pugi::xml_node user, const Participant& party, bool in_detail,
                  std::optional<Departure> departure) {
  const Profile& profile = party.profile();
  const pugi::xml_node endpoint = add_keyed(user, "endpoint", party.endpoint(), nullptr);
  if (!profile.referred_by.empty())
    add_text(user.last_child().append_child("referred"), "by", profile.referred_by);
  add_text(endpoint, "status", departure ? "disconnected" : status_of(party));
  add_text(endpoint, "joining-method", word(profile.joining, {"dialed-in", "dialed-out", "focus-owner"}));
  if (departure) {
    add_text(endpoint, "disconnection-method", word(*departure, {"departed", "booted", "failed", "busy"}));
    return;
  }
  add_media(endpoint, party);
  if (!in_detail || party.caller().anonymous || !party.connected() || party.sessionless()) return;
  const sip::Dialog& dialog = party.call().dialog();
  const bool we_called = party.call().session().we_called();
  const pugi::xml_node sip = user.last_child().append_child("call-info").append_child("sip");
  add_text(sip, "call-id", dialog.call_id);
  pugi::xml_node(sip).append_child("from-tag").text() =
      xml_text(we_called ? dialog.local_tag : dialog.remote_tag).c_str();
  pugi::xml_node(sip).append_child("to-tag").text() =
      xml_text(we_called ? dialog.remote_tag : dialog.local_tag).c_str();
}

/// One user with all their endpoints. Elements come in the order of the schema.
std::string render_user(const std::vector<const Participant*>& parties, bool in_detail,
                        std::optional<Departure> departure = {}) {
  const Participant& first = *parties.front();
  pugi::xml_document document;
  pugi::xml_node user = add_keyed(document, "user", first.entity(), "full");
  add_text(user, "display-text", first.caller().anonymous ? "Anonymous" : first.caller().display_name);
  add_text(user.append_child("roles"), "entry",
           word(first.profile().role, {"participant", "caller", "moderator"}));
  std::string languages;
  for (const std::string& tag : sdp::all_tags(first.call().media().languages()))
    languages += (languages.empty() ? "" : " ") + tag;
  add_text(user, "languages", languages);
  if (first.call().dialog().remote_is_focus && !first.caller().anonymous)
    add_text(user, "cascaded-focus", first.call().dialog().remote_target);
  for (const Participant* party : parties) add_endpoint(user, *party, in_detail, departure);
  return serialise(user);
}

void add_description(pugi::xml_node root, const Conference& conference, std::size_t max_parties) {
  pugi::xml_node description = root.append_child("conference-description");
  add_text(description, "display-text", conference.name());
  add_text(description.append_child("conf-uris").append_child("entry"), "uri", conference.uri());
  add_text(description, "maximum-user-count", std::to_string(max_parties));
  pugi::xml_node available = description.append_child("available-media");
  for (const rtp::Medium medium : rtp::kMedia) {
    pugi::xml_node entry = available.append_child("entry");
    entry.append_attribute("label") = std::string(rtp::name_of(medium)).c_str();
    add_text(entry, "type", rtp::name_of(medium));
  }
}

}  // namespace

std::optional<sip::Refusal> Roster::subscribe(const sip::Incoming& request,
                                              std::shared_ptr<sip::Dialog> dialog,
                                              std::optional<mixer::LegId> party, bool in_detail) {
  subscribers_.remove_if([](const Subscriber& each) { return !each.notifier->active(); });
  if (subscribers_.size() >= kMaxSubscribers)
    return sip::busy("the conference has " + std::to_string(kMaxSubscribers) + " subscribers already");
  Subscriber& subscriber = subscribers_.emplace_back(Subscriber{.party = party, .in_detail = in_detail});
  subscriber.notifier = sip::Notifier::start(
      services_.agent, std::move(dialog),
      {.event = "conference",
       .id = std::string(sip::Qualified(request.headers().get("Event")).parameters.get("id")),
       .spacing = services_.settings.notify_spacing,
       .body = [this, &subscriber](bool full) { return document(subscriber, full); }},
      &request);
  return std::nullopt;
}

void Roster::changed() {
  rendered_ = {};
  for (const Subscriber& subscriber : subscribers_) subscriber.notifier->changed();
}

void Roster::note_departure(const Participant& party, Departure how) {
  if (!subscribers_.empty()) departed_.emplace_front(party.entity(), render_user({&party}, false, how));
  if (departed_.size() > kRememberedDepartures) departed_.pop_back();
  for (const Subscriber& subscriber : subscribers_) {
    if (how == Departure::booted && subscriber.party == party.id())
      subscriber.notifier->terminate("rejected");
  }
  changed();
}

void Roster::close() {
  closed_ = true;
  for (const Subscriber& subscriber : subscribers_) subscriber.notifier->terminate("noresource");
}

const Roster::Users& Roster::users(bool in_detail) {
  std::optional<Users>& users = rendered_[in_detail ? 1 : 0];
  if (users) return *users;
  std::map<std::string, std::vector<const Participant*>> by_entity;
  for (const Participant& party : conference_.parties()) {
    if (!party.controls().monitor) by_entity[party.entity()].push_back(&party);
  }
  users.emplace();
  for (const auto& [entity, parties] : by_entity) (*users)[entity] = render_user(parties, in_detail);
  return *users;
}

std::optional<sip::Part> Roster::document(Subscriber& subscriber, bool full) {
  const Users none;
  const Users& now = closed_ ? none : users(subscriber.in_detail);
  pugi::xml_document document;
  pugi::xml_node root = document.append_child("conference-info");
  root.append_attribute("xmlns") = "urn:ietf:params:xml:ns:conference-info";
  root.append_attribute("entity") = conference_.uri().c_str();
  root.append_attribute("state") = full ? "full" : "partial";
  if (full) add_description(root, conference_, services_.settings.max_parties);
  const pugi::xml_node state = root.append_child("conference-state");
  add_text(state, "user-count", std::to_string(now.size()));
  add_text(state, "active", closed_ ? "false" : "true");
  pugi::xml_node list = root.append_child("users");
  list.append_attribute("state") = full ? "full" : "partial";

  const auto append = [&](const std::string& element) { list.append_buffer(element.data(), element.size()); };
  Users before = std::exchange(subscriber.known, now);
  if (full) before.clear();
  for (const auto& [entity, element] : now) {
    if (const auto old = before.find(entity); old == before.end() || old->second != element) append(element);
  }
  // Somebody who has left is shown as disconnected, with the reason, and deleted in the next notification.
  for (const auto& [entity, element] : before) {
    if (now.contains(entity)) continue;
    const auto farewell = std::ranges::find(departed_, entity, [](const auto& entry) { return entry.first; });
    if (farewell == departed_.end() || farewell->second == element) {
      add_keyed(list, "user", entity, "deleted");
    } else {
      append(subscriber.known[entity] = farewell->second);
      subscriber.notifier->changed();
    }
  }
  if (!full && list.first_child().empty()) return std::nullopt;
  root.append_attribute("version") = ++subscriber.version;
  return sip::make_part(kConferenceInfo, R"(<?xml version="1.0" encoding="UTF-8"?>)" + serialise(root));
}

}  // namespace tercet::focus
