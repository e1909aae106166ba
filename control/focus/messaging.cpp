#include "control/focus/messaging.hpp"

#include "control/focus/message_body.hpp"

namespace tercet::focus {
namespace {

/// The last messages of a party who has left are still on their way from the engine.
constexpr Duration kAfterlife = 5s;
constexpr Duration kCallbackTime = 24h;

std::string number_of(const Requester& who) {
  return sip::Uri::parse(who.caller.uri).value_or(sip::Uri()).dialled();
}

/// A name counts only as far as it is proved, and a placeholder such as the anonymous one names nobody.
std::string identity_of(const sip::Incoming& request, const Requester& who) {
  const std::string proof = who.trusted ? "" : who.authorised() ? who.account : request.flow.remote.host();
  return who.caller.uri + "\n" + proof + "\n" +
         std::string(who.caller.is(who.caller.uri) ? "" : request.call_id());
}

/// Only such a sender gets the calls to their number.
bool owns_number(const Requester& who) { return who.trusted || who.account == number_of(who); }

std::string key_of(const sip::Incoming& request, const Requester& who) {
  const bool is_test = request.uri->dialled().starts_with("service:test");
  return identity_of(request, who) + "\n" + (request.to_service() && !is_test ? "sos" : request.uri->user);
}

/// Whether a message without text is more than a notification. An alert may be only a reference (RFC 8876
/// §4.1).
bool has_news(const sip::Incoming& message) {
  const auto tells = [&](const sip::Part& part) {
    const std::string type = part.type();
    const bool is_alert = type.starts_with("application/emergencycalldata.") || type.ends_with("cap+xml");
    return type == kLocation || is_alert || (message.emergency && !is_message_text(part));
  };
  const auto points_to_data = [](std::string_view value) {
    return sip::lowercase(value).find("emergencycalldata") != sip::kNone;
  };
  const auto notifies = [](const sip::Part& part) { return !part.type().starts_with("text/"); };
  const std::vector<sip::Part> parts = sip::parts_of(message.message);
  return std::ranges::any_of(parts, tells) ||
         (message.emergency && std::ranges::none_of(parts, notifies) &&
          (message.headers().has("Geolocation") ||
           std::ranges::any_of(message.headers().list("Call-Info"), points_to_data)));
}

}  // namespace

Messaging::Messaging(Services& services, Directory& directory, Admission& admission)
    : services_(services), directory_(directory), admission_(admission) {
  services.observers.add(*this);
}

Participant* Messaging::party_of(mixer::LegId leg) {
  const auto session = sessions_.find(leg);
  Conference* conference = session != sessions_.end() ? directory_.find(session->second.room) : nullptr;
  return conference != nullptr ? conference->find(leg) : nullptr;
}

Participant* Messaging::sessions_party(const sip::Incoming& request, const Requester& who) {
  if (by_number_.empty()) return nullptr;
  for (auto [entry, end] = by_number_.equal_range(number_of(who)); entry != end; ++entry) {
    Participant* party = party_of(entry->second);
    if (party->conference().closing) continue;  // Nobody would read it there.
    const std::string& key = sessions_.at(entry->second).sender->key;
    const bool names_conference =
        request.uri->user == party->conference().name() && key.starts_with(identity_of(request, who) + "\n");
    if (names_conference || key == key_of(request, who)) return party;
  }
  return nullptr;
}

Messaging::Session& Messaging::open(const Participant& party) {
  const mixer::LegId leg = party.id();
  Session& session = sessions_.try_emplace(leg, services_.agent.timers()).first->second;
  if (session.out) return session;
  session.room = party.conference().room();
  session.had_company = party.conference().parties().size() > 1;
  session.out = std::make_shared<MessageSender>(
      services_.agent, [this, leg, room = session.room, caller = party.caller()] {
        if (const auto own = sessions_.find(leg); own != sessions_.end() && own->second.only_copies) {
          if (Participant* reader = party_of(leg)) reader->copy_text(false);
          return;
        }
        services_.observers.tell(&Observer::on_undelivered, directory_.find(room), leg, caller);
      });
  session.out->on_dialog = [this, room = session.room](std::string_view call_id) {
    services_.observers.tell(&Observer::on_dialog, room, call_id);
  };
  session.out->call_dialog = [this, leg] {
    const Participant* present = party_of(leg);
    return present != nullptr ? present->call().session().dialog() : nullptr;
  };
  return session;
}

void Messaging::keep_alive(mixer::LegId leg) {
  sessions_.at(leg).may_be_alone = false;
  sessions_.at(leg).timer.start(services_.settings.message_session, [this, leg] {
    Participant& party = *party_of(leg);
    if (!party.sessionless()) return;  // It ends with its call.
    if (party.conference().emergency && party.announcement().waiting) {
      keep_alive(leg);
    } else {
      party.conference().remove(party, Departure::departed, "no message for a long time");
    }
  });
}

void Messaging::type(Participant& party, const std::string& text) {
  keep_alive(party.id());
  if (!text.empty()) party.type(text);
}

void Messaging::send(mixer::LegId leg, std::string text) {
  const auto session = sessions_.find(leg);
  if (session == sessions_.end()) return;
  if (party_of(leg) != nullptr && !session->second.may_be_alone) keep_alive(leg);
  session->second.out->send(std::move(text));
}

std::optional<sip::Refusal> Messaging::receive(const sip::Incoming& message, Participant& party) {
  const auto text = text_of(message.message, party.conference().emergency);
  if (const auto* refusal = std::get_if<sip::Refusal>(&text)) return *refusal;
  if (!party.connected()) return sip::Refusal{480, "the call has not been answered yet"};
  services_.observers.tell(&Observer::on_dialog, party.conference().room(), message.call_id());
  services_.agent.respond(message, 200);
  party.conference().learn(party, message.message);
  open(party).only_copies = false;
  party.use_messages();
  party.conference().changed();  // It may have brought a location.
  type(party, std::get<std::string>(text));
  return std::nullopt;
}

std::optional<sip::Refusal> Messaging::receive(const sip::Incoming& message, const Requester& who,
                                               const sip::Refusal& challenge) {
  if (Participant* party = sessions_party(message, who)) {
    Session& session = sessions_.at(party->id());
    session.out->path = session.sender->path = ReturnPath::of(message, who.caller);
    return receive(message, *party);
  }
  const auto text = text_of(message.message, message.emergency);
  if (const auto* refusal = std::get_if<sip::Refusal>(&text)) return *refusal;
  if (message.uri->user == kFactory || message.uri->user == kTranscoder)
    return sip::Refusal{404, "send messages to a room, a queue or an emergency number"};
  if (std::get<std::string>(text).empty() && !has_news(message)) {
    if (!who.authorised()) return challenge;
    services_.agent.respond(message, 200);  // A notification starts nothing.
    return std::nullopt;
  }
  last_joined_.reset();
  if (auto refusal = admission_.admit(message, who, challenge)) return refusal;
  if (!last_joined_) return std::nullopt;
  Participant& party = *party_of(*last_joined_);
  Session& session = sessions_.at(party.id());
  session.sender = Sender{{key_of(message, who), who, ReturnPath::of(message, who.caller)}};
  session.out->path = session.sender->path;
  by_number_.emplace(number_of(who), party.id());
  type(party, std::get<std::string>(text));
  return std::nullopt;
}

const Correspondent* Messaging::correspondent(const Participant& party) const {
  const auto found = sessions_.find(party.id());
  if (found == sessions_.end() || !party.sessionless()) return nullptr;
  const std::optional<Sender>& sender = found->second.sender;
  return sender ? &*sender : nullptr;
}

Participant& Messaging::write_back(Conference& conference, const Correspondent& to) {
  Participant& party = conference.add({.who = to.who, .role = Role::caller, .joining = Joining::dialed_out});
  party.open_without_call(services_.agent.new_dialog(to.path.from, to.path.to));
  party.answer();
  Session& session = sessions_.at(party.id());
  session.sender = {to};
  session.out->path = to.path;
  session.had_company = true;
  by_number_.emplace(number_of(to.who), party.id());
  keep_alive(party.id());
  return party;
}

void Messaging::copy_text_to(Participant& party) {
  // A party who has a session either reads messages already, or has refused them.
  if (sessions_.contains(party.id()) || !party.call().session().peer_takes_messages()) return;
  open(party).only_copies = true;
  party.copy_text(true);
}

/// Makes a new one if that sender's session has ended.
Conference* Messaging::conference_for_callback(const sip::Incoming& invite) {
  const std::string number = invite.uri->dialled();
  if (number.empty() || number.find_first_not_of("+0123456789") != std::string::npos ||
      directory_.find(invite.uri->user) != nullptr ||
      (services_.procedures != nullptr && services_.procedures->claim(invite)))
    return nullptr;
  for (auto [live, end] = by_number_.equal_range(number); live != end; ++live) {
    const Participant& party = *party_of(live->second);
    if (owns_number(party.profile().who) && !party.conference().closing) return &party.conference();
  }
  const auto known = std::ranges::find_if(remembered_, [&](const Sender& sender) {
    return number_of(sender.who) == number && services_.agent.timers().now() < sender.left + kCallbackTime;
  });
  if (known == remembered_.end() || directory_.check_callback(known->emergency)) return nullptr;
  Conference& conference = directory_.create_private(known->emergency, invite.flow);
  conference.context() = known->context;
  write_back(conference, *known);
  return &conference;
}

std::optional<sip::Refusal> Messaging::admit(const sip::Incoming& invite, const Requester& who,
                                             const sip::Refusal& challenge) {
  const bool names_dialog = invite.headers().has("Replaces") || invite.headers().has("Join");
  if (!who.authorised() || names_dialog || (by_number_.empty() && remembered_.empty()))
    return admission_.admit(invite, who, challenge);
  if (Participant* party = sessions_party(invite, who); party != nullptr && party->sessionless()) {
    if (const std::optional<sip::Refusal> sent = party->replace(invite)) {
      services_.observers.tell(&Observer::on_refused, invite, *sent);
    } else {
      party->conference().learn(*party, invite.message);
    }
    return std::nullopt;
  }
  // Reaching somebody's conference by their number alone is for the PSAP's own network.
  Conference* conference = who.trusted ? conference_for_callback(invite) : nullptr;
  if (conference == nullptr) return admission_.admit(invite, who, challenge);
  sip::Incoming to_conference = invite;
  to_conference.uri->user = conference->name();
  to_conference.uri->scheme = "sip";
  to_conference.uri->parameters.add("tty", "baudot");  // Unless it offers real-time text.
  const mixer::RoomId room = conference->room();
  std::optional<sip::Refusal> refusal = admission_.admit(to_conference, who, challenge);
  if (Conference* left = directory_.find(room);
      left != nullptr && left->parties().size() == 1 &&
      left->parties().front().profile().joining == Joining::dialed_out)
    left->end("the call back was refused");
  return refusal;
}

void Messaging::on_joined(const Participant& party) {
  if (party.sessionless()) {
    open(party);
    last_joined_ = party.id();
  }
  if (sessions_.empty()) return;
  for (const Participant& other : party.conference().parties()) {
    if (const auto session = sessions_.find(other.id()); session != sessions_.end() && &other != &party)
      session->second.had_company = true;
  }
}

void Messaging::on_left(const Participant& party, Departure /*how*/, const std::string& /*why*/) {
  if (sessions_.empty()) return;
  const Conference& conference = party.conference();
  if (const auto found = sessions_.find(party.id()); found != sessions_.end()) {
    Session& session = found->second;
    session.timer.start(kAfterlife, [this, leg = party.id()] {
      sessions_.at(leg).out->stop_retrying();
      sessions_.erase(leg);
    });
    if (std::optional<Sender> sender = std::exchange(session.sender, std::nullopt)) {
      std::erase_if(by_number_, [&](const auto& entry) { return entry.second == party.id(); });
      sender->emergency = conference.emergency;
      sender->context = conference.context().identifiers();
      std::erase_if(remembered_, [&](const Sender& each) { return each.key == sender->key; });
      sender->left = services_.agent.timers().now();
      if (owns_number(sender->who)) remembered_.push_front(std::move(*sender));
      if (remembered_.size() > kMaxRemembered) remembered_.pop_back();
    }
  }
  // A sender who is left alone must not write into the void: their next message starts anew. A case sees to
  // its own.
  for (const Participant& other : conference.parties()) {
    const auto session = sessions_.find(other.id());
    if (session == sessions_.end() || !session->second.sender || !session->second.had_company ||
        conference.outlives_parties)
      continue;
    session->second.may_be_alone = true;
    session->second.timer.start(0s, [this, leg = other.id()] {
      Participant& alone = *party_of(leg);
      const auto is_company = [&](const Participant& each) {
        return &each != &alone && !each.controls().monitor;
      };
      if (alone.sessionless() && std::ranges::none_of(alone.conference().parties(), is_company)) {
        alone.conference().remove(alone, Departure::departed, "the others have left");
      } else {
        keep_alive(leg);
      }
    });
  }
}

}  // namespace tercet::focus
