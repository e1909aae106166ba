#include "control/focus/admission.hpp"

#include "control/focus/dial_out.hpp"
#include "control/focus/rights.hpp"

namespace tercet::focus {

using sip::Refusal;

std::optional<Refusal> Admission::admit(const sip::Incoming& invite, const Requester& who,
                                        const Refusal& challenge) {
  const AccessSettings& access = services_.settings.access;
  const Conference* named = invite.uri->is_sip() ? directory_.find(invite.uri->user) : nullptr;
  const bool names_dialog = invite.headers().has("Replaces") || invite.headers().has("Join");
  const std::optional<Procedures::Claim> claim =
      services_.procedures != nullptr ? services_.procedures->claim(invite) : std::nullopt;
  const bool open = claim ? claim->open : access.open_dial_in && named != nullptr;
  if (!who.authorised() && (!open || names_dialog)) return challenge;

  // With Replaces or Join, the dialog says which conference is meant.
  const auto dialog = DialogName::read(
      invite.headers().get(invite.headers().has("Join") ? "Join" : "Replaces"), "to-tag", "from-tag");
  if (const Participant* party = dialog ? directory_.find(*dialog) : nullptr) named = &party->conference();
  // A test call is forgiven what a real one is, but has no claim on the reserve.
  const bool urgent = (claim && claim->urgent) || (named != nullptr && named->urgent()) ||
                      has_priority(invite.headers(), who.trusted);
  if (auto refusal = claim && claim->brief && !names_dialog
                         ? directory_.check_callback(true)
                         : directory_.check_load(urgent || invite.headers().has("Replaces"),
                                                 claim && !names_dialog ? nullptr : named))
    return refusal;
  if (invite.headers().has("Replaces")) return replace(invite, who);
  if (invite.headers().has("Join")) return join(invite, who);
  if (claim) return services_.procedures->admit(invite, who);
  // A room that only the bridge is in would outlive the call that it was made for.
  if (named == nullptr && directory_.is_own_call(invite))
    return Refusal{404, "nobody here has that number or name"};
  if (invite.uri->is_sip() && invite.uri->user == kFactory) return create(invite, who);
  if (invite.uri->is_sip() && invite.uri->user == kTranscoder) return transcode(invite, who);
  return dial_in(invite, who);
}

Refusal Admission::unknown_dialog(const DialogName& name) const {
  return services_.ended.has(name.ours) ? Refusal{603, "that call has ended"}
                                        : Refusal{481, "there is no such call"};
}

std::optional<Refusal> Admission::replace(const sip::Incoming& invite, const Requester& who) {
  const std::string_view header = invite.headers().get("Replaces");
  const std::optional<DialogName> name = DialogName::read(header, "to-tag", "from-tag");
  if (!name) return Refusal{400, "Replaces needs a Call-ID, a to-tag and a from-tag"};
  Participant* party = directory_.find(*name);
  if (party == nullptr) return unknown_dialog(*name);
  if (party->status() == Status::dialing_in) return Refusal{481, "that call has not been answered"};
  if (!Rights(party->conference(), who, nullptr).may_replace(*party, invite.headers().get("Referred-By"))) {
    return Refusal{403, "only that party, somebody they referred or a moderator may replace the call"};
  }
  if (party->status() == Status::connected && sip::Qualified(header).parameters.has("early-only"))
    return Refusal{486, "that call has been answered"};
  if (const std::optional<Refusal> sent = party->replace(invite)) {
    services_.observers.tell(&Observer::on_refused, invite, *sent);
    return std::nullopt;
  }
  // The new device has the standing that it proved itself, not that of the old one.
  party->profile().who.trusted = who.trusted;
  party->profile().who.account = who.account;
  if (party->profile().role == Role::caller) party->conference().note_caller(who);
  party->conference().learn(*party, invite.message);
  services_.observers.tell(&Observer::on_replaced, *party, who);
  return std::nullopt;
}

std::optional<Refusal> Admission::join(const sip::Incoming& invite, const Requester& who) {
  const std::optional<DialogName> name = DialogName::read(invite.headers().get("Join"), "to-tag", "from-tag");
  if (!name) return Refusal{400, "Join needs a Call-ID, a to-tag and a from-tag"};
  if (Participant* party = directory_.find(*name)) return enter(party->conference(), invite, who);
  // At a conference URI, a Join that names nothing is an ordinary dial-in (RFC 3911 §4).
  if (directory_.find(invite.uri->user) != nullptr) return dial_in(invite, who);
  return unknown_dialog(*name);
}

std::optional<Refusal> Admission::dial_in(const sip::Incoming& invite, const Requester& who) {
  if (Conference* conference = invite.uri->is_sip() ? directory_.find(invite.uri->user) : nullptr)
    return enter(*conference, invite, who);
  if (invite.method() == "INVITE" && invite.uri->is_sip() && services_.home.is_phone(invite.uri->user)) {
    sip::Uri target = services_.home.address_of(invite.uri->user);
    target.scheme = invite.uri->scheme;
    if (auto refusal = check_destination(services_, target)) return refusal;
    put_through(invite, who, target, true);
    return std::nullopt;
  }
  if (auto refusal = directory_.check_new(*invite.uri)) return refusal;
  return enter(directory_.create(invite.uri->user, invite.flow), invite, who);
}

std::optional<Refusal> Admission::check_list(const std::optional<UriList>& list) const {
  if (!list) return std::nullopt;
  if (!list->error.empty()) return Refusal{400, list->error};
  if (list->entries.size() >= services_.settings.max_parties)
    return Refusal{403, "the list is longer than a conference may be"};
  for (const UriList::Entry& entry : list->entries) {
    if (auto refusal = check_destination(services_, entry.uri)) return refusal;
  }
  return std::nullopt;
}

std::optional<Refusal> Admission::create(const sip::Incoming& invite, const Requester& who) {
  Conference& conference = directory_.create_private(false, invite.flow);
  conference.creator = who;
  conference.has_priority = has_priority(invite.headers(), who.trusted);
  if (services_.settings.factory_answer != FactoryAnswer::redirect) return enter(conference, invite, who);
  conference.reserve();
  sip::Message response = invite.response(302, services_.agent.tokens().text());
  response.headers.add("Contact", "<" + conference.uri() + ">;isfocus");
  services_.agent.respond(invite, std::move(response));
  return std::nullopt;
}

Participant* Admission::seat(Conference& conference, const sip::Incoming& invite, Profile profile,
                             bool as_focus) {
  if (has_priority(invite.headers(), profile.who.trusted)) conference.has_priority = true;
  Participant& party = conference.add(std::move(profile));
  if (const std::optional<Refusal> sent = party.take(invite, as_focus)) {
    services_.observers.tell(&Observer::on_refused, invite, *sent);
    conference.discard(party, sent->cause);
    return nullptr;
  }
  conference.learn(party, invite.message);
  return &party;
}

std::optional<Refusal> Admission::enter(Conference& conference, const sip::Incoming& invite,
                                        const Requester& who) {
  const FocusSettings& settings = services_.settings;
  const bool from_factory =
      invite.uri->is_sip() && invite.uri->user == kFactory && !invite.headers().has("Join");
  const bool is_creator = from_factory || (conference.creator && who.is(*conference.creator));
  const bool owns = is_creator && conference.parties().empty();
  const std::optional<UriList> list = invite.to_service() ? std::nullopt : UriList::read(invite.message);

  std::optional<Refusal> refusal =
      list && !owns ? Refusal{403, "a recipient list goes to the factory"} : check_list(list);
  const auto is_this_call = [&](const Participant& each) {
    return each.call().session().we_called() && each.call().dialog().call_id == invite.call_id();
  };
  if (std::ranges::any_of(conference.parties(), is_this_call))
    refusal = {482, "a conference cannot call itself"};
  const bool monitors = sip::same(invite.uri->parameters.get("role"), "monitor");
  if (monitors && !Rights(conference, who, nullptr).in_charge())
    refusal = {403, "only a moderator may monitor a conference"};
  if (conference.full() || conference.two_party)
    refusal = {486, "the room is full, at " + std::to_string(conference.parties().size()) + " parties"};
  if (refusal) {
    conference.end_if_unused();
    return refusal;
  }

  const Role role = is_creator || who.moderator ? Role::moderator
                    : conference.is_caller(who) ? Role::caller
                                                : Role::participant;
  const bool is_staff =
      role == Role::moderator || (services_.procedures != nullptr && services_.procedures->is_staff(who));
  if (conference.parties().empty() && sip::same(invite.uri->parameters.get("room-video"), "forward"))
    conference.forward_video = true;
  const std::optional<sip::Uri> referrer = sip::uri_of(invite.headers().get("Referred-By"));
  const bool by_reinvite = from_factory && settings.factory_answer == FactoryAnswer::reinvite;
  Participant* party = seat(conference, invite,
                            {.who = who,
                             .role = role,
                             .joining = owns ? Joining::focus_owner : Joining::dialed_in,
                             .referred_by = referrer && who.authorised() ? referrer->address() : "",
                             .options = invite.uri.value_or(sip::Uri()),
                             .helps = is_staff && role != Role::caller && conference.caller() != nullptr,
                             .controls = {.monitor = monitors}},
                            !by_reinvite);
  if (party == nullptr) return std::nullopt;
  if (conference.emergency) conference.context().mint_identifiers(services_.agent.tokens(), settings.domain);
  party->answer();
  if (by_reinvite) {
    // An ordinary call first, which then learns that it is a conference (RFC 4579 §5.3).
    conference.sign(party->call().dialog(), true);
    party->call().session().reoffer();
  }
  if (!list) return std::nullopt;
  const std::optional<sip::Part> history = list->history();
  for (const UriList::Entry& entry : list->entries) {
    DialOut call{.target = entry.uri,
                 .profile = {.referred_by = party->entity(), .added_by = party->id()},
                 .context = conference.context()};
    call.profile.who.caller.anonymous = entry.anonymize;
    if (history) call.parts.push_back(*history);
    dial_out(services_, conference, std::move(call));
  }
  return std::nullopt;
}

std::optional<Refusal> Admission::transcode(const sip::Incoming& invite, const Requester& who) {
  const std::optional<UriList> list = UriList::read(invite.message);
  if (auto refusal = check_list(list)) return refusal;
  if (!list || list->entries.size() != 1)
    return Refusal{488, "the transcoder takes a recipient list with exactly one entry"};
  put_through(invite, who, list->entries[0].uri, false);
  return std::nullopt;
}

void Admission::put_through(const sip::Incoming& invite, const Requester& who, const sip::Uri& target,
                            bool to_phone) {
  Conference& conference = directory_.create_private(false, invite.flow);
  conference.two_party = true;
  conference.transferable = to_phone;
  Participant* caller = seat(conference, invite, {.who = who}, false);
  if (caller == nullptr) return;
  caller->call().session().progress(to_phone ? 180 : 183);

  // The caller hears what the callee answers, and who it was that refused (RFC 5370 §3.2, §3.4).
  const std::string history =
      "<" + invite.uri->address() + ">;index=1, <" + target.address() + "?Reason=SIP%3Bcause%3D";
  const auto report = [&conference, id = caller->id(), history](int status, const std::string& reason) {
    Participant* waiting = conference.find(id);
    if (status < 200 || waiting == nullptr) return;
    if (status < 300) {
      waiting->answer();
      return;
    }
    // A challenge or a redirect was meant for us, and means nothing to the caller.
    const bool passable = status >= 400 && status != 401 && status != 407;
    Refusal refusal{.status = passable ? status : 480, .reason = passable ? reason : ""};
    refusal.headers.add("History-Info", history + std::to_string(status) + ">;index=1.1");
    waiting->call().session().refuse(refusal);
  };
  DialOut call{.target = target,
               .context = conference.context(),
               .from = who.caller.anonymous ? std::string(kAnonymous) : invite.from.to_string(),
               .report = report};
  call.headers.copy(invite.headers(), "Privacy");
  dial_out(services_, conference, std::move(call));
}

}  // namespace tercet::focus
