// A Matroska file with H.264, mono Opus and SubRip text, written in the order of time.
#pragma once

#include <filesystem>

#include "codecs/video.hpp"
#include "rtp/time.hpp"

namespace tercet::exporting {

/// Each function throws std::runtime_error, naming the cause.
class Matroska {
 public:
  enum class Track : std::uint8_t { video, audio, text };

  /// `keyframe` is the first, with its parameter sets. Null if this build lacks FFmpeg's libraries.
  static std::unique_ptr<Matroska> create(const std::filesystem::path& path, codecs::Size size,
                                          int frame_rate, Bytes keyframe);

  virtual ~Matroska() = default;
  virtual void write(Track track, Duration time, Duration length, Bytes bytes, bool keyframe = true) = 0;
  virtual void finish() = 0;
};

}  // namespace tercet::exporting
