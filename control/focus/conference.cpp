#include "control/focus/conference.hpp"

#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {
constexpr Duration kReservation = 2min;
constexpr std::string_view kEndedWithAnother = "the conference ended with another party";
}  // namespace

Conference::Conference(Services& services, std::string name, std::string id, const sip::Flow& flow,
                       std::function<void(Conference&)> on_ended)
    : services_(services),
      name_(std::move(name)),
      id_(std::move(id)),
      uri_(services.agent.uri(name_, flow)),
      room_{++services.last_id},
      on_ended_(std::move(on_ended)),
      roster_(services, *this),
      reservation_(services.agent.timers()),
      lingering_(services.agent.timers()),
      since_(services.agent.timers().now()) {}

void Conference::changed() {
  roster_.changed();
  services_.observers.tell(&Observer::on_changed, *this);
}

void Conference::say(std::string_view text, const Participant* to, const std::string& author,
                     const std::string& desk) {
  if (parties_.empty()) return;
  const mixer::Remark remark{codecs::t140::clean_name(author), codecs::t140::clean(text), to == nullptr,
                             static_cast<std::uint32_t>(std::hash<std::string>()(author + "\n" + desk))};
  services_.media.remark({room_, (to != nullptr ? *to : parties_.front()).id()}, remark);
  transcript_.add({.number = remark.writer,
                   .name = remark.author.empty() ? "Bridge" : remark.author,
                   .only_to = to != nullptr ? std::optional(to->id()) : std::nullopt},
                  remark.text, services_.agent.timers().now());
  services_.observers.tell(&Observer::on_transcript, *this);
}

void Conference::note_text(const mixer::Notice& notice) {
  constexpr rtp::Medium kText = rtp::Medium::text;
  const Time now = services_.agent.timers().now();
  if (std::exchange(last_text_notice_, notice.serial) + 1 < notice.serial)
    transcript_.add({.name = "Bridge"}, codecs::t140::kLossMark, now);
  const Participant* party = find(notice.leg);
  const Controls controls = party != nullptr ? party->controls() : Controls();
  transcript_.add({.party = notice.leg,
                   .number = notice.ssrc,
                   .name = notice.author,
                   .only_to = controls.whisper[kText] ? std::optional(controls.listener) : std::nullopt,
                   .withheld = controls.silences(kText) || controls.hold[kText]},
                  notice.content, now);
  services_.observers.tell(&Observer::on_transcript, *this);
}

Participant* Conference::find(std::optional<mixer::LegId> leg) {
  const auto found = std::ranges::find(parties_, leg, &Participant::id);
  return found != parties_.end() ? &*found : nullptr;
}

Participant* Conference::caller() {
  const auto found =
      std::ranges::find(parties_, Role::caller, [](const Participant& each) { return each.profile().role; });
  return found != parties_.end() ? &*found : nullptr;
}

bool Conference::is_caller(const Requester& who) const {
  return std::ranges::any_of(callers_, [&](const Requester& each) { return who.may_be(each); });
}

void Conference::adopt(Participant& party) {
  Conference& before = party.conference();
  services_.observers.tell(&Observer::on_left, party, Departure::departed, "transferred");
  before.roster_.note_departure(party, Departure::departed);
  parties_.splice(parties_.end(), before.parties_,
                  std::ranges::find(before.parties_, party.id(), &Participant::id));
  party.move_to(*this);
  before.changed();
}

void Conference::note_caller(const Requester& who) {
  constexpr std::size_t kMaxCallers = 16;
  // The first stays, however many names follow.
  if (callers_.size() >= kMaxCallers) callers_.erase(callers_.begin() + 1);
  callers_.push_back(who);
}

Participant& Conference::add(Profile profile) {
  if (profile.role == Role::caller) note_caller(profile.who);
  Participant& party = parties_.emplace_back(services_, *this, std::move(profile));
  services_.observers.tell(&Observer::on_added, party);
  return party;
}

void Conference::reserve() {
  reservation_.start(kReservation, [this] {
    if (parties_.empty()) end("nobody came");
  });
}

void Conference::discard(Participant& party, const std::string& why) {
  services_.observers.tell(&Observer::on_discarded, party, why);
  parties_.remove_if([&](const Participant& each) { return &each == &party; });
  end_if_unused();
}

void Conference::end_if_unused() {
  if (parties_.empty() && !reservation_.running() && !outlives_parties) end("");
}

/// When the last moderator leaves, those they brought in take over, so that a transfer leaves somebody in
/// charge.
void Conference::hand_over(const Participant& leaving) {
  const auto other_moderator = [&](const Participant& each) {
    return &each != &leaving && each.profile().role == Role::moderator;
  };
  if (leaving.profile().role != Role::moderator || std::ranges::any_of(parties_, other_moderator)) return;
  for (Participant& party : parties_) {
    if (party.profile().added_by == leaving.id() && party.profile().role == Role::participant)
      party.profile().role = Role::moderator;
  }
}

/// Two conferences that are joined by a call from the bridge to itself must not keep each other alive.
bool Conference::loops_back(const Participant& party) const {
  const sip::Dialog& own = party.call().dialog();
  return std::ranges::any_of(services_.agent.usages_of(own.call_id), [&](const auto& usage) {
    return usage->dialog()->local_tag == own.remote_tag && usage->dialog()->remote_tag == own.local_tag;
  });
}

bool Conference::take_out(Participant& party, Departure how, const std::string& why) {
  const bool takes_it_along =
      (two_party && parties_.size() <= 2) ||
      (services_.settings.end_with_creator && party.profile().joining == Joining::focus_owner);
  services_.observers.tell(&Observer::on_left, party, how, why);
  roster_.note_departure(party, how);
  hand_over(party);
  reservation_.stop();
  parties_.remove_if([&](const Participant& each) { return &each == &party; });
  changed();
  const auto takes_part = [&](const Participant& each) {
    return !each.controls().monitor && !loops_back(each);
  };
  return outlives_parties || (std::ranges::any_of(parties_, takes_part) && !takes_it_along);
}

void Conference::remove(Participant& party, Departure how, const std::string& why) {
  remove_all({party.id()}, how, why);
}

void Conference::remove_all(const std::vector<mixer::LegId>& legs, Departure how, const std::string& why) {
  bool goes_on = true;
  for (const mixer::LegId leg : legs)
    goes_on = take_out(*std::ranges::find(parties_, leg, &Participant::id), how, why) && goes_on;
  if (goes_on) return;
  const auto reads_slowly = [](const Participant& party) {
    return party.connected() && party.is_tty() && !party.controls().monitor;
  };
  if (std::ranges::any_of(parties_, reads_slowly)) {
    end_when_read(services_.agent.timers().now() + kLongestTtyLinger);
  } else {
    end(std::string(kEndedWithAnother));
  }
}

bool Conference::sends_to_tty() const {
  return std::ranges::any_of(parties_, [](const Participant& party) {
    return party.connected() && party.is_tty() && party.tty().sending;
  });
}

void Conference::end_when_read(Time limit) {
  closing = true;
  lingering_.start(300ms, [this, limit] {
    if (sends_to_tty() && services_.agent.timers().now() < limit) {
      end_when_read(limit);
    } else {
      end(std::string(kEndedWithAnother));
    }
  });
}

void Conference::end(const std::string& why) {
  for (const Participant& party : parties_)
    services_.observers.tell(&Observer::on_left, party, Departure::booted, why);
  while (!parties_.empty()) parties_.pop_back();
  roster_.close();
  std::exchange(on_ended_, nullptr)(*this);
}

void Conference::sign(sip::Dialog& dialog, bool as_focus) const {
  dialog.contact_user = name_;
  dialog.contact_parameters = as_focus && !two_party ? ";isfocus" : "";
}

void Conference::learn(const Participant& party, const sip::Message& message) {
  // The call is about the emergency caller. For want of one, it is about whoever first brings a location: a
  // call taker may pass it on when they create the conference. Nobody else can change what is known.
  const auto holds_caller = [&](const Participant& each) {
    return each.id() == subject_ && each.profile().role == Role::caller;
  };
  const bool is_caller = party.profile().role == Role::caller && std::ranges::none_of(parties_, holds_caller);
  if (subject_ && subject_ != party.id() && !is_caller) return;
  const bool trusted = party.profile().who.trusted;
  if (!party.profile().who.authorised() && party.profile().role != Role::caller) return;
  context_.merge(message, trusted, party.profile().role != Role::caller);
  if (subject_ == party.id() || (!is_caller && !context_.has_location())) return;
  subject_ = party.id();
  asserted_ = {};
  if (!trusted || !is_caller) return;
  for (const std::string_view value : message.headers.list("P-Asserted-Identity")) {
    if (const auto identity = sip::NameAddress::parse(value); identity && asserted_.all().size() < 2)
      asserted_.add("P-Asserted-Identity", sip::well_formed(*identity).to_string());
  }
  asserted_.copy(message.headers, "Privacy");
}

Participant* Conference::party_in(const sip::Dialog* dialog) {
  const auto found =
      std::ranges::find(parties_, dialog, [](const Participant& party) { return &party.call().dialog(); });
  return found != parties_.end() ? &*found : nullptr;
}

}  // namespace tercet::focus
