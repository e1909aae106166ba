// Puts a TTY's packets in order for the modem. A jitter buffer will not do: it stretches and cuts the sound,
// gives up on late packets and invents what is missing.
#pragma once

#include <functional>

#include "codecs/resampler.hpp"
#include "rtp/formats.hpp"
#include "rtp/packet.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

class PacketOrder {
 public:
  struct Sink {
    /// At 8 kHz. `arrival` is that of its packet.
    std::function<void(std::span<const std::int16_t> pcm, Time arrival)> sound;
    std::function<void(int milliseconds, Time arrival)> loss;
  };

  explicit PacketOrder(Sink sink) : sink_(std::move(sink)) {}

  void push(const rtp::Packet& packet, const rtp::AudioFormat::Incoming& type, Time arrival);
  /// Gives up on what is overdue. When packets stop, silence follows them.
  void advance(Time now);
  /// The next packet need not follow the last.
  void restart(Time now);

 private:
  struct Held {
    std::uint16_t sequence;
    std::uint32_t timestamp;
    rtp::AudioFormat::Incoming type;
    std::vector<std::uint8_t> payload;
    Time arrival;
  };

  void release(Time now, bool all);
  void play(const Held& packet, int missing);
  void report_loss(Time arrival);
  void pause(int milliseconds, Time arrival);

  Sink sink_;
  std::vector<Held> held_;  ///< In order.
  std::optional<std::uint32_t> series_;
  std::uint16_t next_sequence_ = 0;
  std::optional<std::uint32_t> next_timestamp_;
  Time last_arrival_;
  int missing_ = 0;       ///< Packets, since the last with sound.
  int lost_ms_ = 0;       ///< Not reported yet.
  int unsettled_ms_ = 0;  ///< Of the next sound, which counts as lost too.
  codecs::AudioCodec codec_ = codecs::AudioCodec::pcmu;
  std::unique_ptr<codecs::AudioDecoder> decoder_;
  std::optional<codecs::Resampler> resampler_;
};

}  // namespace tercet::mixer
