#include "control/services/queue/matching.hpp"

namespace tercet::services {
namespace {

using rtp::Medium;

constexpr std::array kSpokenOrWritten{Medium::audio, Medium::text};

bool knows(const Abilities& abilities, const std::string& tag) {
  return abilities.languages.empty() ? !sdp::is_sign_language(tag)
                                     : sdp::has_language(abilities.languages, tag);
}

bool knows_any(const Abilities& abilities, const sdp::Tags& tags) {
  return std::ranges::any_of(tags, [&](const std::string& tag) { return knows(abilities, tag); });
}

/// Media that the caller named languages for are the ones they mean to use. For want of those it is the ones
/// they asked for, and for want of those any that they have.
bool serves_direction(const Abilities& helper, const Needs& caller, sdp::Tags sdp::Languages::* direction) {
  const auto named = [&](Medium medium) {
    return !(caller.stated[medium].*direction).empty() && caller.media[medium];
  };
  const auto asked = [&](Medium medium) { return caller.preferred[medium] && caller.media[medium]; };
  const auto used = [&](Medium medium) {
    if (std::ranges::any_of(kSpokenOrWritten, named)) return named(medium);
    return std::ranges::any_of(kSpokenOrWritten, asked) ? asked(medium) : caller.media[medium];
  };
  if (std::ranges::none_of(kSpokenOrWritten, used))
    return !caller.media[Medium::video] || helper.media[Medium::video];
  return std::ranges::any_of(kSpokenOrWritten, [&](Medium medium) {
    const sdp::Tags tags = caller.languages(medium).*direction;
    return used(medium) && helper.media[medium] && (tags.empty() || knows_any(helper, tags));
  });
}

}  // namespace

bool can_talk(const Abilities& a, const Abilities& b) {
  return std::ranges::any_of(rtp::kMedia, [&](Medium medium) {
    const bool any_language = a.languages.empty() && b.languages.empty() && medium != Medium::video;
    return a.media[medium] && b.media[medium] &&
           (any_language || knows_any(a, sdp::tags_for(medium, b.languages)) ||
            knows_any(b, sdp::tags_for(medium, a.languages)));
  });
}

bool serves(const Abilities& helper, const Needs& caller) {
  if (const sdp::Tags signs = caller.sign_languages(); !signs.empty())
    return helper.media[Medium::video] && knows_any(helper, signs);
  if (caller.typed && caller.media[Medium::text] && !helper.media[Medium::text]) return false;
  return serves_direction(helper, caller, &sdp::Languages::send) &&
         serves_direction(helper, caller, &sdp::Languages::receive);
}

int fit(const Abilities& agent, const Needs& caller) {
  sdp::Tags tags = caller.sign_languages();
  sdp::add_tags(tags, caller.reads());
  const auto known = std::ranges::find_if(tags, [&](const std::string& tag) { return knows(agent, tag); });
  int score = (serves(agent, caller) ? 1000 : 0) + (knows_any(agent, caller.callee) ? 2000 : 0);
  if (known != tags.end()) score += 40 * static_cast<int>(sdp::kMaxTags - (known - tags.begin()));
  // Who lists the language is surer to have it than who lists none.
  if (known != tags.end() && !agent.languages.empty()) score += 20;
  for (const Medium medium : rtp::kMedia) {
    if (!agent.media[medium] || !caller.media[medium]) continue;
    score += caller.preferred[medium] || !caller.languages(medium).empty() ? 5 : 2;
  }
  return score;
}

std::vector<const ServiceSettings*> bridge_gap(const Needs& caller, const Abilities& agent,
                                               std::vector<const ServiceSettings*> services) {
  std::erase_if(services,
                [](const ServiceSettings* each) { return each->kind == ServiceSettings::Kind::expert; });
  // Sign-language interpreters are scarce, so they come last for somebody who does not sign.
  const bool signs = !caller.sign_languages().empty();
  std::ranges::stable_partition(services, [&](const ServiceSettings* each) {
    return signs || std::ranges::none_of(each->abilities.languages, sdp::is_sign_language);
  });
  for (const ServiceSettings* only : services) {
    if (serves(only->abilities, caller) && can_talk(only->abilities, agent)) return {only};
  }
  for (const ServiceSettings* first : services) {
    for (const ServiceSettings* second : services) {
      if (first != second && serves(first->abilities, caller) &&
          can_talk(first->abilities, second->abilities) && can_talk(second->abilities, agent))
        return {first, second};
    }
  }
  return {};
}

rtp::PerMedium<sdp::Languages> languages_of(const Abilities& abilities) {
  rtp::PerMedium<sdp::Languages> languages;
  for (const Medium medium : rtp::kMedia)
    languages[medium].send = languages[medium].receive = sdp::tags_for(medium, abilities.languages);
  return languages;
}

rtp::PerMedium<sdp::Languages> languages_for(const Needs& needs, const Settings& settings) {
  sdp::Tags theirs = sdp::all_tags(needs.stated);
  Abilities all;
  const auto take = [&](const sdp::Tags& tags) {
    all.languages.insert(all.languages.end(), tags.begin(), tags.end());
  };
  const std::vector<AgentSettings>& agents = settings.agents;
  for (const AgentSettings& agent : agents) take(agent.abilities.languages);
  if (agents.empty() ||
      std::ranges::any_of(agents, [](const AgentSettings& each) { return each.abilities.languages.empty(); }))
    take(agents.empty() ? theirs : sdp::tags_for(rtp::Medium::audio, theirs));
  for (const ServiceSettings& service : settings.services) {
    if (service.kind != ServiceSettings::Kind::expert) take(service.abilities.languages);
  }
  // Only those in common are kept, and our first of each kind, so that a later offer of ours stays short.
  rtp::PerMedium<sdp::Languages> ours = languages_of(all);
  for (sdp::Languages& each : ours) {
    sdp::Tags kept;
    for (const std::string& tag : each.send) {
      if (kept.empty() || sdp::has_language(theirs, tag)) sdp::add_tags(kept, tag);
    }
    each = {kept, kept};
  }
  return ours;
}

}  // namespace tercet::services
