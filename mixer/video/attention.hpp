// Whom a receiver sees when it can see only one.
#pragma once

#include "mixer/video/party.hpp"

namespace tercet::mixer {

/// `candidates` is not empty, and comes in order of precedence. `shown` may be null.
///
/// Signers make no sound, so a voice never takes the picture from somebody who has named a sign language, has
/// no audio, or moves without speaking. It goes to another signer when they stop and that one moves.
const VideoParty* active_party(std::span<const VideoParty* const> candidates, const VideoParty* shown,
                               Time now);

}  // namespace tercet::mixer
