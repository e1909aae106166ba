#include "control/focus/attended_transfer.hpp"

#include "control/focus/dial_out.hpp"
#include "control/focus/rights.hpp"

namespace tercet::focus {
namespace {

bool is_same_user(const Participant& one, const Participant& other) {
  const Requester& who = one.profile().who;
  // We know whom we have called, whereas an account holder may write any name.
  const bool named = who.trusted || one.profile().joining == Joining::dialed_out;
  if (who.is(other.profile().who) || (named && other.profile().who.is(who))) return true;
  // A phone need not call out under the name that it is called by.
  const sip::Dialog& first = one.call().dialog();
  const sip::Dialog& second = other.call().dialog();
  return first.remote_target == second.remote_target && first.flow.remote.same_host(second.flow.remote) &&
         !sip::Uri::parse(first.remote_target).value_or(sip::Uri()).user.empty();
}

/// Whether it looks like a call that was made to ask somebody.
bool consults(const Participant& leg) {
  return leg.conference().two_party || leg.profile().role == Role::caller;
}

/// Streams in another room start afresh, and phones do not repeat a DTLS handshake for a new port.
bool can_move(const Participant& party) {
  return party.connected() && std::ranges::none_of(rtp::kMedia, [&](rtp::Medium medium) {
           const rtp::StreamConfig* config = party.call().media().agreed(medium);
           return config != nullptr && std::holds_alternative<rtp::DtlsSetup>(config->security);
         });
}

bool works_here(const Services& services, const Participant& leg) {
  const Profile& profile = leg.profile();
  return profile.duty != Duty::none || profile.who.moderator ||
         (services.procedures != nullptr && services.procedures->is_staff(profile.who));
}

}  // namespace

std::optional<sip::Refusal> join_calls(Services& services, Participant& own_leg, Participant& replaced,
                                       const std::function<Report()>& accept) {
  using sip::Refusal;
  if (!is_same_user(own_leg, replaced))
    return Refusal{403, "only the party who is in both calls may join them"};
  const bool reversed = consults(own_leg) && !consults(replaced);
  Participant& consulting = reversed ? own_leg : replaced;
  Participant& serving = reversed ? replaced : own_leg;
  Conference& from = consulting.conference();
  Conference& to = serving.conference();
  // Only the staff may take an agent out of a queue's call.
  if (!Rights(to, serving.profile().who, &serving).may_add() ||
      (consulting.profile().role == Role::caller && !works_here(services, serving)))
    return Refusal{403, "you may not add parties to that conference"};
  Participant& consulted =
      &from.parties().front() == &consulting ? from.parties().back() : from.parties().front();
  if (from.parties().size() != 2 || from.emergency || consulted.profile().role == Role::caller ||
      consulted.sessionless() || consulted.controls().monitor)
    return Refusal{403, "that is not a call with one other party"};
  const bool moves = can_move(consulted);
  if (!moves && consulted.profile().joining != Joining::dialed_out)
    return Refusal{488, "that party has called in and cannot be moved; transfer to their address"};
  if (to.full() || (to.two_party && (!to.transferable || to.parties().size() > 2)))
    return Refusal{486, "the room is full"};

  Profile& profile = consulted.profile();
  profile.added_by = serving.id();
  profile.referred_by = serving.entity();
  profile.helps = to.caller() != nullptr;
  // Whoever is brought in has no more say than the one who brings them.
  if (profile.role == Role::moderator && !profile.who.moderator && serving.profile().role != Role::moderator)
    profile.role = Role::participant;
  const Report report = accept();
  if (!moves) {
    // The old call ends first, or a phone with one line would be busy.
    DialOut call{.target = profile.options,
                 .profile = profile,
                 .context = to.context(),
                 .configured = profile.duty != Duty::none,
                 .report = report};
    from.end("transferred");
    dial_out(services, to, std::move(call));
  } else {
    to.adopt(consulted);
    report(200, "OK");
    from.end("transferred");
  }
  // The call that Replaces names is ended (RFC 3891 §3). The phone hangs up the other one itself.
  if (reversed) to.remove(serving, Departure::departed, "transferred");
  return std::nullopt;
}

}  // namespace tercet::focus
