// Where a phone's pictures come from.
#pragma once

#include <string>

#include "codecs/video.hpp"
#include "rtp/time.hpp"

namespace tercet::phone {

class VideoSource {
 public:
  virtual ~VideoSource() = default;
  /// False at the end. `duration` is how long the picture is shown.
  virtual bool next(codecs::Picture& picture, Duration& duration) = 0;
};

/// Any file that libavformat reads, scaled down to fit VGA. Throws std::runtime_error, naming the cause.
std::unique_ptr<VideoSource> open_video_file(const std::string& path, bool loop);

}  // namespace tercet::phone
