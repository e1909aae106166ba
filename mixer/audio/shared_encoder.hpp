// One listener's Opus stream, which lets another do its work while both are given the same sound.
//
// A listener that leaves a group takes a copy of the group's state, so its decoder notices nothing. One that
// joins has for some frames had the same sound from its own encoder, so the two states differ by coding
// noise.
#pragma once

#include "mixer/audio/opus_stream.hpp"
#include "mixer/routing/counters.hpp"

namespace tercet::mixer {

class SharedEncoder final : public codecs::AudioEncoder {
 public:
  SharedEncoder(int rate, const codecs::OpusOptions& options, Counters& counters)
      : stream_(rate, options), counters_(counters) {}
  SharedEncoder(const SharedEncoder&) = delete;
  SharedEncoder& operator=(const SharedEncoder&) = delete;
  ~SharedEncoder() override { leave(); }

  /// Every member of a group must call it once for each frame.
  std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) override;
  void expect_loss(int percent) override;

  /// Says whether the next frame is the room's common mix. Call it for all before any of them encodes.
  void expect(bool common, const OpusStream::Hint& hint);
  /// Forms groups among those that have had the common mix for long enough, or for less if it is `quiet` now.
  static void merge(std::span<SharedEncoder* const> encoders, bool quiet);

 private:
  void join(SharedEncoder& leader);
  void leave();

  OpusStream stream_;  ///< Stale while it follows another.
  Counters& counters_;
  OpusStream::Hint hint_;
  std::uint64_t frames_made_ = 0;
  std::uint64_t frames_taken_ = 0;  ///< Of the leader's `frames_made_`.
  int common_frames_ = 0;
  SharedEncoder* leader_ = this;
  SharedEncoder* next_ = nullptr;  ///< The group is a list, with the leader first.
};

}  // namespace tercet::mixer
