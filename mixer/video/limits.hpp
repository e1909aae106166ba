// What one receiver can be sent.
#pragma once

#include "mixer/video/source.hpp"

namespace tercet::mixer {

/// Whether it can show the stream as it is, given repacking.
bool can_decode(const rtp::VideoFormat& format, const VideoSource& source);

struct ViewLimits {
  int bandwidth = 0;             ///< In bit/s, with headers.
  int max_height = 0;            ///< Of a landscape picture. Other shapes get as many pixels.
  double aspect = kUsualAspect;  ///< That the pictures would fill.
  std::optional<int> own_area;   ///< Of a lone camera, which gains nothing by being enlarged.
};

/// Fills in a view's codec, shapes and bitrate. As bandwidth falls, size and sharpness go first, not frames.
/// `rung` remembers the size from one call to the next, since each change costs a keyframe.
void fit_view(const rtp::VideoFormat& format, const ViewLimits& limits, std::size_t& rung, View& view);

}  // namespace tercet::mixer
