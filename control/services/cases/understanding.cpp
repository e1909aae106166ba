#include "control/services/cases/understanding.hpp"

#include "control/services/queue/matching.hpp"

namespace tercet::services {
namespace {

/// The caller's, the takers' and one that is spoken, which whoever lists no language has too.
sdp::Tags languages_needed(const Needs& caller, const std::vector<Abilities>& takers) {
  sdp::Tags tags{"und"};
  std::ranges::copy(sdp::all_tags(caller.languages()), std::back_inserter(tags));
  for (const Abilities& taker : takers) std::ranges::copy(taker.languages, std::back_inserter(tags));
  return tags;
}

}  // namespace

Abilities abilities_of(Workplace& place, const focus::Participant& party) {
  const Agent* agent = place.desk.find(party.id());
  const ServiceSettings* service = place.settings.service(party.profile().service);
  Abilities abilities = service != nullptr ? service->abilities
                        : agent != nullptr ? agent->settings.abilities
                                           : Abilities();
  // An offer in our 200 has no answer yet.
  if (party.connected() && (party.media() != focus::kNoMedia || party.call().session().confirmed()))
    abilities.media = party.two_way_media();
  if (party.is_tty()) abilities.media[rtp::Medium::text] = true;
  if (abilities.languages.empty()) abilities.languages = sdp::all_tags(party.call().media().languages());
  return abilities;
}

bool interprets(const Workplace& place, const focus::Participant& party) {
  const focus::Profile& profile = party.profile();
  if (profile.role == focus::Role::caller || party.controls().monitor) return false;
  if (profile.duty != focus::Duty::service)
    return sip::same(profile.options.parameters.get("role"), "interpreter");
  const ServiceSettings* service = place.settings.service(profile.service);
  return service == nullptr || service->kind != ServiceSettings::Kind::expert;
}

bool is_away(const focus::Participant& party) {
  const MediaSet& hold = party.controls().hold;
  return party.holds() ||
         (hold != focus::kNoMedia && std::ranges::all_of(rtp::kMedia, [&](rtp::Medium medium) {
            return hold[medium] || !party.has(medium);
          }));
}

bool shares_medium(const Needs& caller, const MediaSet& media) {
  return serves({media, languages_needed(caller, {})}, caller);
}

bool understood(const Needs& caller, const std::vector<Abilities>& takers,
                std::vector<Interpreter> interpreters) {
  const auto serves_directly = [&](const Abilities& taker) {
    // A relay that the caller has brought along is on the same line, and speaks and types for them.
    if (!caller.relay_present) return serves(taker, caller);
    return std::ranges::any_of(rtp::kMedia,
                               [&](rtp::Medium each) { return taker.media[each] && caller.media[each]; });
  };
  if (std::ranges::any_of(takers, serves_directly)) return true;

  for (Interpreter& each : interpreters) {
    if (each.vouched) each.abilities.languages = languages_needed(caller, takers);
  }
  // Those whom the caller's words reach come first, and each may bring in more.
  auto reached = std::partition(interpreters.begin(), interpreters.end(),
                                [&](const Interpreter& each) { return serves(each.abilities, caller); });
  for (auto link = interpreters.begin(); link != reached; ++link) {
    const auto talks_with = [&](const Abilities& other) { return can_talk(link->abilities, other); };
    if (std::ranges::any_of(takers, talks_with)) return true;
    reached = std::partition(reached, interpreters.end(),
                             [&](const Interpreter& each) { return talks_with(each.abilities); });
  }
  return false;
}

}  // namespace tercet::services
