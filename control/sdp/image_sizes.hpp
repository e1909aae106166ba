// The picture sizes in `a=imageattr` (RFC 6236).
#pragma once

#include "control/sdp/description.hpp"
#include "rtp/formats.hpp"

namespace tercet::sdp {

inline constexpr std::size_t kMaxImageSizes = 16;

/// What `media` wants to receive under that payload type, as far as we can make it. Empty for any size.
std::vector<rtp::SizeRange> wanted_sizes(const Media& media, rtp::PayloadType type);

/// Says that we send those, and take any.
void answer_sizes(const Media& offered, rtp::PayloadType type, Media& local);

}  // namespace tercet::sdp
