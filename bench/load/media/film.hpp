// The phones' video: a short H.264 loop for each camera, cut into packets before the run. No two frames are
// alike, so a forwarded one shows whose it is without being decoded.
#pragma once

#include <unordered_map>

#include "bench/load/plan.hpp"

namespace tercet::load {

class Film {
 public:
  /// Parties after these only watch.
  static constexpr int kMaxCameras = 16;
  static constexpr int kFrameRate = 30;
  static constexpr int kFrames = 60;
  /// The first camera's picture is bright for a few frames from this one, which shows in any composite.
  static constexpr int kFlash = 30;
  static constexpr Duration kFrameTime = Duration(1s) / kFrameRate;

  using Payloads = std::vector<std::vector<std::uint8_t>>;
  struct Frame {
    int camera;
    int number;
  };

  /// Throws std::runtime_error if the encoder refuses.
  explicit Film(const Plan& plan);

  [[nodiscard]] int cameras() const { return static_cast<int>(payloads_.size()) / kFrames; }
  /// Frame 0 is a keyframe.
  [[nodiscard]] const Payloads& payloads(Frame frame) const {
    return payloads_[static_cast<std::size_t>(frame.camera) * kFrames +
                     static_cast<std::size_t>(frame.number)];
  }
  /// The frame whose last packet this is, if it is one of ours.
  [[nodiscard]] std::optional<Frame> identify(Bytes payload) const;

 private:
  std::vector<Payloads> payloads_;
  std::unordered_map<std::string_view, std::optional<Frame>> by_ending_;
};

}  // namespace tercet::load
