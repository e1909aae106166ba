#include "control/focus/focus.hpp"

#include "control/focus/referrals.hpp"
#include "control/focus/video_control.hpp"

namespace tercet::focus {
namespace {

using sip::Refusal;

constexpr std::string_view kEvents = "conference, refer, emergency-ElementState, emergency-ServiceState";

sip::AgentSettings agent_settings(sip::AgentSettings agent) {
  agent.methods.insert(agent.methods.end(),
                       {"REFER", "SUBSCRIBE", "NOTIFY", "PRACK", "INFO", "MESSAGE", "REGISTER"});
  agent.extensions.insert(agent.extensions.end(),
                          {"replaces", "join", "gruu", "tdialog", "norefersub", "recipient-list-invite",
                           "geolocation", "resource-priority", "path", "outbound"});
  agent.accept += ", message/sipfrag, application/resource-lists+xml, " + std::string(kMediaControl);
  agent.events = kEvents;
  return agent;
}

std::optional<Refusal> check_subscription(const sip::Incoming& request) {
  const sip::Qualified event(request.headers().get("Event"));
  if (sip::same(event.value, "refer")) return Refusal{403, "there is no such REFER to follow"};
  if (!sip::same(event.value, "conference")) {
    Refusal refusal{489, "there is no such event here"};
    refusal.headers.add("Allow-Events", kEvents);
    return refusal;
  }
  const auto accepts = [&](std::string_view type) { return request.headers().lists("Accept", type); };
  if (!request.headers().has("Accept") || accepts(kConferenceInfo) || accepts("application/*") ||
      accepts("*/*"))
    return std::nullopt;
  return Refusal{406, "Accept must list " + std::string(kConferenceInfo)};
}

}  // namespace

Focus::Focus(FocusSettings settings, sip::Network& network, sip::Timers& timers, sip::Tokens& tokens,
             mixer::MediaPlane& media, Observer& observer)
    : settings_(std::move(settings)),
      agent_(agent_settings(settings_.agent), network, timers, tokens, *this),
      access_(settings_, timers, tokens),
      home_(settings_, agent_,
            [this](const std::string& account) {
              services_.observers.tell(&Observer::on_registration, account);
            }),
      services_{settings_, agent_, media, access_, home_},
      directory_(services_),
      admission_(services_, directory_),
      messaging_(services_, directory_, admission_) {
  services_.observers.add(observer);
  services_.reserve_names({});
}

bool Focus::is_emergency(const sip::Incoming& request) const {
  const Conference* named = directory_.find(request.uri->user);
  if ((named != nullptr && named->urgent()) || has_priority(request.headers(), access_.trusts(request.flow)))
    return true;
  const auto claim = services_.procedures != nullptr ? services_.procedures->claim(request) : std::nullopt;
  return claim && claim->urgent;
}

void Focus::on_request(const sip::Incoming& request, const std::shared_ptr<sip::Dialog>& dialog) {
  const std::string& method = request.method();
  std::optional<Refusal> refusal = Refusal{481, "no such call or subscription"};
  home_.note(request.flow.local);
  if (method == "REGISTER") {
    refusal = home_.on_register(request, access_);
  } else if (method == "OPTIONS") {
    refusal = on_options(request, dialog.get());
  } else if (method == "REFER" || method == "SUBSCRIBE") {
    refusal = on_control(request, dialog);
  } else if (dialog) {
    Conference* conference = directory_.find(dialog->contact_user);
    Participant* party = conference != nullptr ? conference->party_in(dialog.get()) : nullptr;
    if (party != nullptr && method == "MESSAGE") refusal = messaging_.receive(request, *party);
    if (party != nullptr && method == "INFO") {
      refusal = party->on_info(request.message);
      if (!refusal) agent_.respond(request, 200);
    }
  } else if (method == "INVITE" || method == "MESSAGE") {
    Refusal challenge;
    const Requester who = access_.identify(request, challenge);
    refusal = method == "INVITE" ? messaging_.admit(request, who, challenge)
                                 : messaging_.receive(request, who, challenge);
  }
  if (!refusal) return;
  // Strangers cost no state, and cannot make us repeat a response at a forged address (RFC 3261 §26.3.2.4).
  if (!access_.trusts(request.flow) && (refusal->status == 401 || refusal->status == 403))
    agent_.servers().forget(request.transaction, method);
  agent_.refuse(request, *refusal);
  if (refusal->status != 401) services_.observers.tell(&Observer::on_refused, request, *refusal);
}

std::optional<Refusal> Focus::on_options(const sip::Incoming& request, const sip::Dialog* dialog) {
  const bool is_ours = dialog != nullptr || directory_.find(request.uri->user) != nullptr;
  if (directory_.closed() || (directory_.draining() && !is_ours)) return sip::busy("shutting down");
  const std::string user = dialog != nullptr       ? dialog->contact_user
                           : request.uri->is_sip() ? request.uri->user
                                                   : "";
  const bool is_room = request.uri->is_sip() && !user.empty() && user != kFactory && user != kTranscoder &&
                       !request.to_service();
  if (is_room && dialog == nullptr && directory_.find(user) == nullptr) {
    if (auto refusal = Directory::check_name(*request.uri)) return refusal;
  }
  sip::Message response = request.response(200, agent_.tokens().text());
  response.headers.add("Contact", dialog != nullptr ? agent_.contact(*dialog, request.flow)
                                                    : "<" + agent_.uri(user, request.flow) + ">" +
                                                          (is_room ? ";isfocus" : ""));
  agent_.add_capabilities(response);
  if (dialog == nullptr) agent_.servers().forget(request.transaction, request.method());
  agent_.respond(request, std::move(response));
  return std::nullopt;
}

std::optional<Refusal> Focus::on_control(const sip::Incoming& request,
                                         const std::shared_ptr<sip::Dialog>& dialog) {
  const bool refers = request.method() == "REFER";
  Conference* conference = directory_.find(dialog ? dialog->contact_user : request.uri->user);
  Participant* party = conference != nullptr && dialog ? conference->party_in(dialog.get()) : nullptr;

  // In its own dialog a party has the standing it joined with. Naming a dialog is no proof of being in it,
  // since the roster tells the names, so that only says which conference is meant.
  Refusal challenge;
  const Requester who = party != nullptr ? party->profile().who : access_.identify(request, challenge);
  if (party == nullptr && !who.authorised()) return challenge;
  if (!refers && !who.authorised()) return Refusal{403, "only trusted parties may see the roster"};
  if (!refers && services_.procedures != nullptr &&
      services_.procedures->notifies(sip::Qualified(request.headers().get("Event")).value))
    return services_.procedures->subscribe(request, dialog);
  if (const auto named = DialogName::read(request.headers().get("Target-Dialog"), "remote-tag", "local-tag");
      named && !dialog) {
    const Participant* target = directory_.find(*named);
    if (target == nullptr) target = directory_.find({named->call_id, named->theirs, named->ours});
    if (target == nullptr && conference == nullptr) return Refusal{481, "Target-Dialog names no call"};
    if (conference == nullptr) conference = &target->conference();
  }
  if (auto refusal = refers ? std::nullopt : check_subscription(request)) return refusal;

  if (conference == nullptr) {
    if (dialog || !refers) return Refusal{dialog ? 481 : 404, "there is no such conference"};
    if (auto refusal = directory_.check_new(*request.uri)) return refusal;
    if (auto refusal = directory_.check_load(has_priority(request.headers(), who.trusted))) return refusal;
    conference = &directory_.create(request.uri->user, request.flow);
    conference->creator = who;
  }
  const mixer::RoomId room = conference->room();
  const Rights rights(*conference, who, party);
  if (refers) {
    std::optional<Refusal> refusal =
        handle_refer(services_, directory_, *conference, rights, request, dialog);
    if (Conference* still_there = directory_.find(room)) still_there->end_if_unused();
    return refusal;
  }
  std::shared_ptr<sip::Dialog> own = dialog;
  if (!own) {
    own = std::make_shared<sip::Dialog>(sip::Dialog::answering(request, agent_.tokens().text()));
    conference->sign(*own, true);
  }
  const std::optional<mixer::LegId> leg =
      rights.party() != nullptr ? std::optional(rights.party()->id()) : std::nullopt;
  return conference->roster().subscribe(request, own, leg, rights.in_charge());
}

void Focus::on_event(const mixer::Event& event) {
  Conference* conference = directory_.find(event.room);
  if (event.notice.kind == mixer::Notice::Kind::text_lost) {
    services_.observers.tell(&Observer::on_text_lost, conference != nullptr ? conference->name() : "");
  } else if (event.notice.kind == mixer::Notice::Kind::parted) {
    services_.farewells.end(event.notice.leg);
    if (event.notice.text_unsent)
      services_.observers.tell(&Observer::on_text_unsent, conference != nullptr ? conference->name() : "",
                               event.notice.leg);
  } else if (event.notice.kind == mixer::Notice::Kind::message) {
    messaging_.send(event.notice.leg, event.notice.content);
  } else if (conference != nullptr) {
    if (event.notice.kind == mixer::Notice::Kind::text) conference->note_text(event.notice);
    if (Participant* party = conference->find(event.notice.leg)) party->on_notice(event.notice);
  }
}

}  // namespace tercet::focus
