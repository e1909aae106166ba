// What one receiver can be sent.
#pragma once

#include "mixer/video/source.hpp"

namespace tercet::mixer {

/// Whether it can decode the stream as it is, given repacking.
bool can_decode(const rtp::VideoFormat& format, const VideoSource& source);

/// Fills in a view's codec, shapes and bitrate. As bandwidth falls, size and sharpness go first, not frames.
void fit_view(const rtp::VideoFormat& format, int bandwidth, int max_height, View& view);

}  // namespace tercet::mixer
