// The one rule for callers: whether they share a medium and a language with somebody who takes their call,
// directly or through interpreters. It goes by what each party has really negotiated.
#pragma once

#include "control/services/workplace.hpp"

namespace tercet::services {

struct Interpreter {
  Abilities abilities;
  bool vouched = false;  ///< Somebody chose them for this call, so their languages are not in doubt.
};

/// Their negotiated media or, while they ring, the offered ones. Their configured languages, or else those in
/// their session description.
Abilities abilities_of(Workplace& place, const focus::Participant& party);

/// Whether the party is there to interpret, as against taking the call or giving advice.
bool interprets(const Workplace& place, const focus::Participant& party);

/// Whether they are out of the conversation for now, by their phone's key or an operator's say.
bool is_away(const focus::Participant& party);

bool understood(const Needs& caller, const std::vector<Abilities>& takers,
                std::vector<Interpreter> interpreters);

/// Whether they have a medium in which the caller can converse, whatever the language.
bool shares_medium(const Needs& caller, const MediaSet& media);

}  // namespace tercet::services
