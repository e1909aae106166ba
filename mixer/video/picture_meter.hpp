// Counts new pictures and freezes, as a viewer would.
#pragma once

#include "rtp/quality.hpp"

namespace tercet::mixer {

class PictureMeter {
 public:
  static constexpr Duration kFreeze = 300ms;

  void note_picture(Time shown) {
    note_gap(shown);
    last_ = shown;
    frozen_ = false;
    ++count_;
  }
  /// No picture is meant to come, so the wait for the next is no freeze.
  void rest() { last_ = kNever; }

  /// Call it at regular intervals.
  const rtp::Quality::Pictures& read(Time now) {
    note_gap(now);
    const Duration span = now - since_;
    if (span < 2s) return figures_;
    figures_.per_second =
        span < 4s ? static_cast<float>(count_) / std::chrono::duration<float>(span).count() : 0;
    since_ = now;
    count_ = 0;
    return figures_;
  }

 private:
  void note_gap(Time now) {
    if (last_ == kNever || now - last_ <= kFreeze) return;
    figures_.freezes += std::exchange(frozen_, true) ? 0 : 1;
    figures_.longest_freeze = std::max(figures_.longest_freeze, now - last_);
  }

  Time last_ = kNever;
  int count_ = 0;
  bool frozen_ = false;
  Time since_;
  rtp::Quality::Pictures figures_;
};

}  // namespace tercet::mixer
