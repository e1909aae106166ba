// How the centre takes a new call.
#include "control/services/cases/relay_case.hpp"
#include "control/services/centre.hpp"
#include "control/services/queue/matching.hpp"

namespace tercet::services {

using Kind = Meaning::Kind;

std::optional<focus::Procedures::Claim> Centre::claim(const sip::Incoming& invite) const {
  const std::optional<Meaning> meaning = meaning_of(*invite.uri, place_.settings);
  if (!meaning) return std::nullopt;
  const focus::AccessSettings& access = place_.focus.services().settings.access;
  if (meaning->emergency || invite.to_service())
    return Claim{access.open_emergency_calls, meaning->emergency};
  // A relayed call costs the centre money, so it is never open to strangers.
  return Claim{access.open_dial_in && meaning->kind == Kind::queue, false, meaning->kind == Kind::agent_code};
}

std::optional<sip::Refusal> Centre::admit(const sip::Incoming& invite, const focus::Requester& who) {
  const Meaning meaning = meaning_of(*invite.uri, place_.settings).value_or(Meaning());
  if (meaning.kind == Kind::unknown_test)
    return sip::Refusal{404, "only urn:service:test.sos and its children can be tested"};
  if ((meaning.kind == Kind::test || meaning.kind == Kind::echo) && comes_from_case(invite))
    return sip::Refusal{403, "a caller cannot be passed on to a test"};
  if (meaning.kind == Kind::test || meaning.kind == Kind::echo)
    return test_calls_.admit(invite, who, meaning.kind == Kind::echo);
  if (meaning.kind == Kind::agent_code) return take_code(invite, who, meaning.presence);
  if (place_.focus.directory().is_own_call(invite))
    return sip::Refusal{482, "the bridge cannot route a call to itself"};
  const QueueSettings& queue = *place_.settings.queue(meaning.queue);
  if (!meaning.emergency && !invite.emergency && queue.overflow.empty() &&
      place_.desk.full(queue, place_.now()))
    return sip::Refusal{486, "the queue is full"};

  Record record = Record::read(invite, who);
  record.kind = meaning.kind == Kind::relay ? Record::Kind::relay : Record::Kind::incoming;
  record.relayed = meaning.kind == Kind::relay;
  record.queue = meaning.queue;
  record.needs.callee = meaning.languages;
  if (focus::names_tty(*invite.uri))
    record.needs.media[rtp::Medium::text] = record.needs.preferred[rtp::Medium::text] = true;
  focus::Conference& conference = place_.focus.directory().create_private(meaning.emergency, invite.flow);
  conference.forward_video = sip::same(invite.uri->parameters.get("room-video"), "forward");
  focus::Profile profile{.who = who, .role = focus::Role::caller, .options = *invite.uri};
  if (const auto referrer = sip::uri_of(invite.headers().get("Referred-By")); referrer && who.authorised())
    profile.referred_by = referrer->address();
  profile.terms.languages = languages_for(record.needs, place_.settings);
  Open& entry = open(conference, std::move(record));
  focus::Participant* caller = place_.focus.admission().seat(conference, invite, std::move(profile), true);
  if (caller == nullptr) conference.context().merge(invite.message, who.trusted);
  if (meaning.emergency)
    conference.context().mint_identifiers(place_.focus.services().agent.tokens(), place_.domain());
  if (caller == nullptr) {
    conference.end("");
    return std::nullopt;
  }
  if (meaning.kind == Kind::relay) {
    entry.it = std::make_unique<RelayCase>(place_, conference, *entry.record, *caller, meaning.relay);
  } else {
    auto psap = std::make_unique<PsapCase>(place_, conference, *entry.record);
    psap->receive(*caller);
    entry.it = std::move(psap);
  }
  caller->answer();
  return std::nullopt;
}

/// Somebody who tried for help is called back, unless they were told to try again or elsewhere.
void Centre::note_refused_call(const sip::Refusal& refusal) {
  if (current_.empty() || case_of(current_.back().room) != nullptr) return;  // None is being admitted.
  current_.back().ending = "refused: " + refusal.cause;
  current_.back().unattended = refusal.status != 503 && refusal.status != 422;
}

bool Centre::comes_from_case(const sip::Incoming& invite) const {
  return std::ranges::any_of(
      place_.focus.services().agent.usages_of(std::string(invite.call_id())), [&](const auto& usage) {
        const focus::Conference* from = place_.focus.directory().find(usage->dialog()->contact_user);
        return from != nullptr && cases_.contains(from->room());
      });
}

std::optional<sip::Refusal> Centre::take_code(const sip::Incoming& invite, const focus::Requester& who,
                                              Presence presence) {
  Agent* agent = place_.agent_who_is(who);
  if (agent == nullptr) return sip::Refusal{403, "that code is for agents, and no agent has this phone"};
  if (!agent_codes_.confirm(invite, who, presence, agent->unreachable.empty())) return std::nullopt;
  place_.note("",
              presence == Presence::on    ? "logged on"
              : presence == Presence::off ? "logged off"
                                          : "paused",
              agent->settings.name);
  set_presence(*agent, presence);
  return std::nullopt;
}

}  // namespace tercet::services
