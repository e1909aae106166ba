#include "control/focus/focus.hpp"

#include <algorithm>

namespace tercet::focus {
namespace {

sip::AgentSettings agent_settings(const FocusSettings& settings) {
  sip::AgentSettings agent{.advertised = settings.advertised};
  // We carry these headers and need do nothing else about them.
  agent.extensions.insert(agent.extensions.end(), {"geolocation", "resource-priority"});
  return agent;
}

sip::Refusal busy(std::string cause) {
  sip::Refusal refusal{503, std::move(cause)};
  refusal.headers.add("Retry-After", "5");
  return refusal;
}

}  // namespace

Focus::Focus(FocusSettings settings, sip::Network& network, sip::Timers& timers, sip::Tokens& tokens,
             mixer::MediaPlane& media, Observer& observer)
    : settings_(std::move(settings)),
      media_(media),
      observer_(observer),
      agent_(agent_settings(settings_), network, timers, tokens, *this) {}

void Focus::on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) {
  if (request.method() == "OPTIONS") {
    on_options(request, dialog);
  } else if (request.method() == "INVITE" && !dialog) {
    on_invite(request);
  } else {
    agent_.refuse(request, {481, "no such call"});
  }
}

void Focus::on_options(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) {
  if (closed_) {
    agent_.refuse(request, busy("shutting down"));
    return;
  }
  sip::Message response = request.response(200, agent_.tokens().text());
  const std::string user = dialog                                 ? dialog->contact_user
                           : request.uri && request.uri->is_sip() ? request.uri->user
                                                                  : "";
  response.headers.add("Contact",
                       "<" + agent_.uri(user, request.flow) + ">" + (user.empty() ? "" : ";isfocus"));
  agent_.add_capabilities(response);
  agent_.respond(request, std::move(response));
}

std::optional<sip::Refusal> Focus::check_invite(const sip::Incoming& request) const {
  if (closed_) return busy("shutting down");
  if (request.to_service()) return std::nullopt;
  if (!request.uri || !request.uri->is_sip())
    return sip::Refusal{416, "dial sip:ROOM@host or urn:service:sos"};
  const std::string& name = request.uri->user;
  if (name.empty()) return sip::Refusal{404, "name a room, as in sip:ROOM@host"};
  if (name.size() > kMaxNameBytes)
    return sip::Refusal{414, "a room's name has at most " + std::to_string(kMaxNameBytes) + " bytes"};
  if (media_.congested()) return busy("the media engine is overloaded");
  const auto conference = conferences_.find(name);
  if (conference != conferences_.end() && conference->second.parties.size() >= settings_.max_parties) {
    return sip::Refusal{486, "the room is full, at " + std::to_string(settings_.max_parties) + " parties"};
  }
  return std::nullopt;
}

sdp::Capabilities Focus::capabilities_for(const sip::Incoming& request) const {
  const std::string_view product = request.headers().get("User-Agent");
  const auto names_it = [&](const std::string& part) { return product.find(part) != std::string_view::npos; };
  const bool declined = request.uri && sip::same(request.uri->parameters.get("rtt-mixer"), "no");
  return {.multiparty_text = !declined && std::ranges::none_of(settings_.unaware_user_agents, names_it),
          .peer_is_mixer = sip::NameAddress::parse(request.headers().get("Contact"))
                               .value_or(sip::NameAddress())
                               .parameters.has("isfocus")};
}

void Focus::on_invite(const sip::Incoming& request) {
  if (const std::optional<sip::Refusal> refusal = check_invite(request)) {
    agent_.refuse(request, *refusal);
    observer_.on_refused(request, *refusal);
    return;
  }
  const std::string name =
      request.to_service() || !request.uri ? "sos-" + agent_.tokens().text(24) : request.uri->user;
  const auto [entry, is_new] = conferences_.try_emplace(name, Conference{name, mixer::RoomId{++last_id_}});
  Conference& conference = entry->second;
  Participant& party = conference.parties.emplace_back(
      Participant::Setup{.agent = agent_,
                         .media = media_,
                         .listening = settings_.listening,
                         .leg = {conference.room, mixer::LegId{++last_id_}},
                         .caller = Caller::from(request.from, request.headers()),
                         .capabilities = capabilities_for(request),
                         .on_ended = [this, &conference](Participant& ended, const sip::Ending& ending) {
                           remove(conference, ended, ending.detail);
                         }});
  if (const std::optional<sip::Refusal> refusal = party.answer(request, name)) {
    observer_.on_refused(request, *refusal);
    conference.parties.pop_back();
    if (is_new) conferences_.erase(entry);
    return;
  }
  if (is_new) observer_.on_conference(name, true);
  observer_.on_joined(name, party);
}

void Focus::remove(Conference& conference, Participant& party, const std::string& why) {
  observer_.on_left(conference.name, party, why);
  conference.parties.remove_if([&](const Participant& each) { return &each == &party; });
  if (!conference.parties.empty()) return;
  observer_.on_conference(conference.name, false);
  conferences_.erase(conferences_.find(conference.name));
}

void Focus::close() {
  closed_ = true;
  while (!conferences_.empty()) {
    Conference& conference = conferences_.begin()->second;
    remove(conference, conference.parties.front(), "shutting down");
  }
}

std::string Focus::name_of(mixer::RoomId room) const {
  const auto found =
      std::ranges::find(conferences_, room, [](const auto& entry) { return entry.second.room; });
  return found != conferences_.end() ? found->first : "";
}

}  // namespace tercet::focus
