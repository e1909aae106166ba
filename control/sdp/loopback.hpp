// Answers an offer that asks to have its media back (RFC 6849 §5.2).
#pragma once

#include "control/sdp/description.hpp"

namespace tercet::sdp {

/// Makes `local` the mirror of the first kind of loopback in `offer` that we can do, if there is one.
std::optional<rtp::Loopback> answer_loopback(const Media& offer, Media& local);

}  // namespace tercet::sdp
