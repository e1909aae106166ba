// Asks one camera to slow down for a slow viewer, where that costs its other viewers little. It saves an
// encoder.
#pragma once

#include "mixer/video/planner.hpp"

namespace tercet::mixer {

class CameraLimit {
 public:
  /// Call it with each plan. Gives a bitrate when one must be sent to the camera.
  std::optional<int> update(const VideoParty& camera, std::span<VideoParty* const> parties,
                            const VideoPlanner& planner, Time now);
  [[nodiscard]] std::optional<int> limit() const { return limit_; }
  /// After an offer and answer, a camera may have forgotten it.
  void repeat() { repeats_ = 0; }

 private:
  [[nodiscard]] std::optional<int> choose(const VideoParty& camera, std::span<VideoParty* const> parties,
                                          const VideoPlanner& planner) const;

  std::optional<int> limit_;
  std::optional<double> own_bitrate_;  ///< The most that it has sent when left alone.
  std::optional<Time> last_sent_;
  int repeats_ = 0;
};

}  // namespace tercet::mixer
