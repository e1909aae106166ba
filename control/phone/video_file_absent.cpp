// For builds without FFmpeg's libraries.
#include <stdexcept>

#include "control/phone/video_source.hpp"

namespace tercet::phone {

std::unique_ptr<VideoSource> open_video_file(const std::string& path, bool /*loop*/) {
  throw std::runtime_error("cannot play " + path +
                           ": this build has no libavformat. Run scripts/install-deps and build again");
}

}  // namespace tercet::phone
