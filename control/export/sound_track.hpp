// One stream's sound, placed by its RTP timestamps. Unlike a jitter buffer it has seen the packets to come,
// so it uses late ones too, and stretches nothing.
#pragma once

#include <deque>
#include <map>
#include <vector>

#include "codecs/resampler.hpp"
#include "rtp/g722_clock.hpp"
#include "rtp/packet.hpp"
#include "rtp/time.hpp"

namespace tercet::exporting {

/// Tracks are given packets this long before they are played.
inline constexpr Duration kLookAhead = 2s;

class SoundTrack {
 public:
  /// No codec has a higher rate.
  explicit SoundTrack(int rate) : rate_(rate) {}

  /// `arrival` counts from the track's start.
  void push(const rtp::Packet& packet, codecs::AudioCodec codec, Duration arrival);
  /// The next samples.
  void pull(std::span<std::int16_t> frame);
  [[nodiscard]] bool drained() const { return held_.empty() && ready_.empty(); }

 private:
  /// A run of timestamps that follow each other, and the place in it.
  using Order = std::pair<int, std::int64_t>;
  struct Held {
    std::int64_t position;  ///< In samples, like all below.
    std::uint16_t sequence;
    codecs::AudioCodec codec;
    std::vector<std::uint8_t> payload;
  };

  [[nodiscard]] std::int64_t samples(Duration span) const { return to_ticks(span, rate_); }
  void follow_drift(std::int64_t arrival, std::int64_t lag);
  void play(const Held& packet);
  std::vector<std::int16_t> render(std::int64_t length, const Held* packet);

  int rate_;
  std::map<Order, Held> held_;
  std::optional<std::pair<std::uint32_t, int>> source_;  ///< Its SSRC and clock rate.
  rtp::G722Clock g722_clock_;
  std::uint32_t timestamp_ = 0;
  Order last_{0, 0};
  Order played_{-1, 0};
  std::int64_t origin_ = 0;  ///< Of the current run.
  std::int64_t placed_end_ = 0;
  std::int64_t window_end_ = 0;
  std::int64_t least_lag_ = 0;

  std::int64_t cursor_ = 0;
  std::deque<std::int16_t> ready_;
  std::uint16_t sequence_ = 0;
  codecs::AudioCodec codec_{};
  std::unique_ptr<codecs::AudioDecoder> decoder_;
  std::optional<codecs::Resampler> resampler_;
};

}  // namespace tercet::exporting
