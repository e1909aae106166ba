#include "control/focus/participant.hpp"

#include "control/focus/conference.hpp"
#include "control/focus/video_control.hpp"
#include "rtp/dtmf.hpp"

namespace tercet::focus {
namespace {

struct Key {
  char name;
  Duration length;
};

/// The telephone key in the body of an INFO, in the two forms that phones use.
std::optional<Key> key_in(std::string_view type, std::string_view body) {
  constexpr int kUsualMs = 160;
  std::string_view name = sip::trim(body);
  int length_ms = kUsualMs;
  if (type != "application/dtmf" && type != "application/dtmf-relay") return std::nullopt;
  while (type != "application/dtmf" && !body.empty()) {
    std::string_view value = sip::take_line(body);
    const std::string_view field = sip::trim(sip::take_until(value, '='));
    if (sip::same(field, "Signal")) name = sip::trim(value);
    if (sip::same(field, "Duration")) length_ms = sip::to_number<int>(sip::trim(value)).value_or(kUsualMs);
  }
  // Some give the key's code, such as 11 for #.
  const std::size_t code = sip::to_number<std::size_t>(name).value_or(
      name.size() == 1 ? sip::lowercase(rtp::kDtmfKeys).find(sip::lowercase(name)) : std::string::npos);
  if (code >= rtp::kDtmfKeys.size()) return std::nullopt;
  return Key{rtp::kDtmfKeys[code], std::clamp(length_ms, 60, 2000) * 1ms};
}

}  // namespace

Participant::Participant(Services& services, Conference& conference, Profile profile)
    : services_(services),
      conference_(&conference),
      profile_(std::move(profile)),
      streams_(services, conference, identity()),
      since_(services.agent.timers().now()),
      retry_(services.agent.timers()) {
  if (names_tty(profile_.options)) profile_.controls.tty = Tty::yes;
  if (controls().tty == Tty::yes) {
    profile_.terms.prefers_g711 = true;
    profile_.terms.offered = {{true, false, false}};
  }
  // Whoever calls a sender of messages back expects to be told that they are there.
  for (const Participant& other : conference.parties()) {
    if (other.by_messages() && profile_.joining != Joining::dialed_out)
      tty_greeting_ = other.messages_ == mixer::Writing::sms ? "SMS READY GA" : "MESSAGING READY GA";
  }
  if (controls() != Controls() || !tty_greeting_.empty() || profile_.helps) route();
}

void Participant::route() {
  mixer::Routing routing = routing_for(controls(), announcement_);
  using Mode = mixer::TtyMode;
  const bool called = profile_.joining == Joining::dialed_out && profile_.terms.prefers_g711;
  routing.tty = controls().tty == Tty::automatic ? Mode::detect
                : controls().tty == Tty::no      ? Mode::never
                : !connected()                   ? Mode::dialling
                : called                         ? Mode::called
                                                 : Mode::on;
  // One who dials in is answered at once, and may turn out to have real-time text.
  if (routing.tty == Mode::dialling && profile_.joining != Joining::dialed_out) routing.tty = Mode::never;
  if (sessionless_) routing.tty = Mode::never;
  routing.tty_greeting = tty_greeting_;
  routing.messages = messages_ || !copies_ ? messages_ : mixer::Writing::message;
  routing.names_authors = copies_ && !messages_;
  routing.catches_up = profile_.helps;
  services_.media.route(streams_.leg(), std::move(routing));
}

void Participant::control(const Controls& controls) {
  const Controls before = std::exchange(profile_.controls, controls);
  if (before == controls) return;
  if (controls.tty == Tty::no && std::exchange(tty_, {}).unsent)
    services_.observers.tell(&Observer::on_undelivered, conference_, id(), caller());
  route();
  conference_->changed();
}

void Participant::announce(Announcement announcement) {
  if (announcement == announcement_) return;
  announcement_ = std::move(announcement);
  route();
}

void Participant::use_messages() {
  if (messages_) return;
  const std::string user = sip::Uri::parse(caller().uri).value_or(sip::Uri()).dialled();
  const bool is_number = !user.empty() && user.find_first_not_of("+0123456789") == std::string::npos;
  messages_ = is_number ? mixer::Writing::sms : mixer::Writing::message;
  route();
  conference_->changed();
}

void Participant::copy_text(bool on) {
  if (std::exchange(copies_, on) != on) route();
}

bool Participant::is_tty() const {
  return !has_stream(rtp::Medium::text) && !sessionless_ &&
         (controls().tty == Tty::yes || (controls().tty == Tty::automatic && tty_.detected));
}

bool Participant::has(rtp::Medium medium) const {
  return has_stream(medium) || (medium == rtp::Medium::text && (messages_ || is_tty()));
}

MediaSet Participant::media() const {
  return {{has(rtp::Medium::audio), has(rtp::Medium::video), has(rtp::Medium::text)}};
}

MediaSet Participant::two_way_media() const {
  MediaSet set = media();
  for (const rtp::Medium medium : rtp::kMedia) set[medium] = set[medium] && !one_way_[medium];
  return set;
}

bool Participant::takes_text() const {
  if (const rtp::StreamConfig* text = call_->media().agreed(rtp::Medium::text)) return text->send;
  return is_tty() ? !holds_ : messages_ || copies_;
}

void Participant::rename(Caller caller) {
  profile_.who.caller = std::move(caller);
  services_.media.identify(streams_.leg(), identity());
  conference_->changed();
}

mixer::Identity Participant::identity() const {
  mixer::Identity identity = caller().identity();
  mixer::VideoWishes usual = services_.settings.video;
  usual.forward_only = usual.forward_only || conference_->forward_video;
  identity.emergency_caller = profile_.role == Role::caller;
  if (identity.emergency_caller) usual.part = mixer::Part::caller;
  identity.video = read_video_wishes(profile_.options, std::move(usual));
  if (profile_.duty == Duty::none) {
    identity.reserved = identity.emergency_caller ? services_.not_for_callers : services_.not_for_guests;
    identity.name = identity.reserved->set_apart(identity.name);
  }
  return identity;
}

Participant::~Participant() {
  if (call_) call_->part();
  if (report_) report_(487, std::string(sip::reason_phrase(487)));
}

std::string Participant::entity() const {
  return caller().anonymous
             ? "sip:anonymous" + std::to_string(static_cast<std::uint64_t>(id())) + "@anonymous.invalid"
             : caller().uri;
}

void Participant::name_endpoint() {
  const bool has_contact = !caller().anonymous && !call_->session().we_called();
  endpoint_ = has_contact ? call_->dialog().remote_target : entity();
  const auto clashes = [&](const Participant& other) {
    return &other != this && other.endpoint_ == endpoint_;
  };
  if (std::ranges::any_of(conference_->parties(), clashes))
    endpoint_ += ";leg=" + std::to_string(static_cast<std::uint64_t>(id()));
}

void Participant::open_without_call(std::shared_ptr<sip::Dialog> dialog) {
  sessionless_ = true;
  call_ = std::make_unique<Call>(services_, streams_, static_cast<CallOwner&>(*this), std::move(dialog));
  name_endpoint();
  use_messages();
}

std::optional<sip::Refusal> Participant::take(const sip::Incoming& invite, bool as_focus) {
  services_.observers.tell(&Observer::on_dialog, conference_->room(), invite.call_id());
  if (invite.method() == "MESSAGE") {
    open_without_call(std::make_shared<sip::Dialog>(sip::Dialog::answering(invite, "")));
    services_.agent.respond(invite, 200);
    return std::nullopt;
  }
  streams_.hold_back(false);
  call_ = std::make_unique<Call>(services_, streams_, static_cast<CallOwner&>(*this), profile_.terms, invite);
  conference_->sign(call_->dialog(), as_focus);
  name_endpoint();
  return call_->session().negotiate();
}

void Participant::answer(const std::vector<sip::Part>& parts) {
  streams_.release();  // The engine is told first, so that it is ready for the caller's first packet.
  call_->session().accept(parts);
  connect();
}

void Participant::connect() {
  status_ = Status::connected;
  note_hold();
  streams_.release();
  if (controls().tty == Tty::yes) route();
  services_.observers.tell(&Observer::on_joined, *this);
  conference_->changed();
}

void Participant::dial(sip::Invitation invitation, Report report, std::function<sip::Invitation()> again) {
  dial_again_ = std::move(again);
  status_ = Status::dialing_out;
  report_ = std::move(report);
  streams_.hold_back(true);
  call_ = std::make_unique<Call>(services_, streams_, static_cast<CallOwner&>(*this), profile_.terms,
                                 std::move(invitation));
  name_endpoint();
  conference_->changed();
}

std::optional<sip::Refusal> Participant::replace(const sip::Incoming& invite) {
  const Address old_local = call_->dialog().flow.local;
  const bool ringing = status_ != Status::connected;
  streams_.hold_back(false);
  auto next =
      std::make_unique<Call>(services_, streams_, static_cast<CallOwner&>(*this), profile_.terms, invite);
  conference_->sign(next->dialog(), !profile_.ordinary);
  if (std::optional<sip::Refusal> refusal = next->session().negotiate()) {
    streams_.set_local(old_local);
    if (ringing) {
      streams_.hold_back(true);
    } else {
      streams_.release();
    }
    return refusal;
  }
  services_.media.swap_device(streams_.leg());
  for (const rtp::StreamKey stream : rtp::kStreams) {
    if (!next->media().has_port_for(stream)) streams_.close(stream);
  }
  takes_info_ = std::make_shared<bool>(true);
  if (std::exchange(sessionless_, false)) route();
  retry_.stop();
  const std::unique_ptr<Call> replaced = std::exchange(call_, std::move(next));  // Its BYE follows the 200.
  has_listened_ = false;
  one_way_ = {};
  note_hold();
  streams_.release();
  call_->session().accept();
  conference_->changed();
  if (ringing) on_progress({.status = 200, .reason = "OK"});
  return std::nullopt;
}

void Participant::move_to(Conference& conference) {
  conference_ = &conference;
  streams_.move_to(conference, identity());
  announcement_ = {};
  sources_ = {};
  shown_ = {};
  troubles_ = {};
  copies_ = false;
  profile_.ordinary = false;
  route();
  services_.observers.tell(&Observer::on_added, *this);
  services_.observers.tell(&Observer::on_dialog, conference.room(), call_->dialog().call_id);
  conference.sign(call_->dialog(), true);
  call_->reopen();
  name_endpoint();
  connect();
}

/// Some phones hold only the sound. One that has never taken sound is not holding for that.
void Participant::note_hold() {
  for (const rtp::Medium medium : rtp::kMedia) {
    if (!has_stream(medium)) troubles_[medium] = rtp::Trouble::none;
  }
  const auto takes = [&](rtp::Medium medium) {
    const rtp::StreamConfig* config = call_->media().agreed(medium);
    return config != nullptr && config->send;
  };
  has_listened_ = has_listened_ || takes(rtp::Medium::audio);
  const bool has_any = std::ranges::any_of(rtp::kMedia, [&](rtp::Medium each) { return has_stream(each); });
  holds_ = (has_any && std::ranges::none_of(rtp::kMedia, takes)) ||
           (has_listened_ && has_stream(rtp::Medium::audio) && !takes(rtp::Medium::audio));
  if (holds_) return;
  for (const rtp::Medium medium : rtp::kMedia) {
    const rtp::StreamConfig* config = call_->media().agreed(medium);
    one_way_[medium] = config != nullptr && !(config->send && config->receive);
  }
}

void Participant::on_changed(const sip::Incoming* request) {
  note_hold();
  if (request != nullptr) conference_->learn(*this, request->message);
  conference_->changed();
}

void Participant::on_progress(const sip::Message& response) {
  if (response.status == 100) return;
  if (response.succeeded()) {
    // Somebody we called may use the conference as far as their address is trusted.
    profile_.who.trusted = services_.access.trusts(call_->dialog().flow);
    // A call that was forwarded from an account's phone has reached somebody else.
    if (!call_->dialog().registered) profile_.who.account.clear();
    profile_.who.caller.anonymous |= Caller::from({}, response.headers).anonymous;
    if (caller().anonymous) {
      name_endpoint();
      services_.media.identify(streams_.leg(), identity());
    }
    conference_->learn(*this, response);
    connect();
  } else {
    status_ = Status::alerting;
    conference_->changed();
  }
  const Report report = response.succeeded() ? std::exchange(report_, nullptr) : report_;
  if (report) report(response.status, response.reason);
}

void Participant::on_ended(const sip::Ending& ending) {
  if (!connected() && dial_again_) {
    status_ = Status::dialing_out;
    retry_.start(services_.settings.tty_retry,
                 [this] { dial(dial_again_(), std::exchange(report_, nullptr)); });
    conference_->changed();
    return;
  }
  const int status = ending.status != 0 ? ending.status : 488;
  if (report_)
    std::exchange(report_, nullptr)(
        status, ending.status != 0 ? ending.reason : std::string(sip::reason_phrase(status)));
  const bool busy = status == 486 || status == 600;
  conference_->remove(*this,
                      ending.cause == sip::Ending::Cause::hung_up ? Departure::departed
                      : busy                                      ? Departure::busy
                                                                  : Departure::failed,
                      ending.detail);
}

std::optional<sip::Refusal> Participant::on_info(const sip::Message& info) {
  if (info.body.empty()) return std::nullopt;
  const std::string type = sip::lowercase(sip::Qualified(info.headers.get("Content-Type")).value);
  if (const std::optional<Key> key = key_in(type, info.body)) {
    services_.media.press(streams_.leg(), key->name, key->length);
    on_notice({.kind = mixer::Notice::Kind::key, .leg = id(), .content = {key->name}});
    return std::nullopt;
  }
  if (std::ranges::count(sip::parts_of(info), kLocation, &sip::Part::type) > 0) {
    conference_->learn(*this, info);
    conference_->changed();
    return std::nullopt;
  }
  if (type != kMediaControl)
    return sip::Refusal{415,
                        "INFO can carry only a telephone key, a location or " + std::string(kMediaControl)};
  if (asks_for_keyframe(info)) services_.media.refresh_video(streams_.leg());
  return std::nullopt;
}

void Participant::ask_for_keyframe() {
  if (!call_->session().confirmed() || !std::exchange(*takes_info_, false)) return;
  sip::Message info = call_->dialog().request("INFO");
  info.set_body(kMediaControl, std::string(kFastUpdate));
  sip::Client::send(
      services_.agent, call_->session().dialog(), std::move(info),
      {.on_response = [takes = takes_info_](const sip::Message& response, const sip::Flow& /*flow*/) {
        *takes = response.status >= 200 && response.status != 405 && response.status != 415 &&
                 response.status != 501;
      }});
}

void Participant::on_notice(const mixer::Notice& notice) {
  using Kind = mixer::Notice::Kind;
  if (notice.kind == Kind::quality) quality_[notice.medium] = notice.quality;
  if (notice.kind == Kind::trouble) troubles_[notice.medium] = notice.trouble;
  if (notice.kind == Kind::snapshot) snapshot_ = {notice.content, services_.agent.timers().now()};
  if (notice.kind == Kind::tty) {
    tty_ = notice.tty;
    conference_->changed();
  }
  services_.observers.tell(&Observer::on_notice, *this, notice);
  if (notice.kind == Kind::source) {
    sources_[notice.medium] = notice.ssrc;
    conference_->changed();
  } else if (notice.kind == Kind::showing) {
    shown_[notice.lane] = notice.shown;
    if (call_->media().agreed({rtp::Medium::video, 1}) != nullptr) conference_->changed();
  } else if (notice.kind == Kind::keyframe_wanted) {
    ask_for_keyframe();
  } else if (notice.kind == Kind::wrong_certificate) {
    call_->session().fail("the DTLS certificate does not match its fingerprint");
  } else if (notice.kind == Kind::heard || notice.kind == Kind::silent) {
    heard_ = notice.kind == Kind::heard;
    // Silence alone ends nothing: the party may be muted, on hold or just reading. Only SIP can tell.
    if (!heard_) call_->session().probe();
  }
}

}  // namespace tercet::focus
