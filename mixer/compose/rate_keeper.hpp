// Holds a view to its bitrate where the encoder cannot, as with noise or fast motion. The picture gets
// smaller, and frames are left out only at the smallest.
#pragma once

#include <limits>

#include "mixer/compose/jobs.hpp"

namespace tercet::mixer {

class RateKeeper {
 public:
  /// Call it for each frame time. Gives the index of the largest shape to use.
  std::size_t begin_frame(const View& view, Time now);
  /// How long the frames so far need, beyond the time that they have had.
  [[nodiscard]] Duration debt() const;
  [[nodiscard]] bool must_skip() const;
  /// False if the frame must not be sent, and the next one will be smaller.
  bool accept(const View& view, codecs::Size size, const codecs::CodedFrame& frame, Time now);

 private:
  double debt_seconds_ = 0;
  Time last_frame_;
  int max_area_ = std::numeric_limits<int>::max();
  Duration patience_{};
  Time grown_at_;
  Time may_grow_at_;
};

}  // namespace tercet::mixer
