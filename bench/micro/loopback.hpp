// A real engine on one core, and its phones on another, over loopback.
#pragma once

#include "mixer/engine/engine.hpp"
#include "tests/support/simulation.hpp"

namespace tercet::bench {

using Format = decltype(rtp::StreamConfig::format);

/// One second of a tone, encoded once.
class Recording {
 public:
  static constexpr std::uint32_t kFrames = 50;

  explicit Recording(codecs::AudioCodec codec);
  [[nodiscard]] rtp::Packet packet(std::uint32_t frame) const;

 private:
  const codecs::AudioCodecInfo& codec_;
  std::vector<std::vector<std::uint8_t>> payloads_;
};

/// While it lives, this thread and those it starts run on the nth core that the process may use.
class OnCore {
 public:
  explicit OnCore(int nth);
  OnCore(const OnCore&) = delete;
  OnCore& operator=(const OnCore&) = delete;
  ~OnCore();

 private:
  cpu_set_t before_{};
};

void send_packet(const rtp::UdpSocket& phone, const rtp::Packet& packet);

class LoopbackEngine {
 public:
  explicit LoopbackEngine(rtp::IoMode io);

  /// Returns the party's socket, connected to its leg.
  rtp::UdpSocket join(std::uint64_t room, const Format& format);
  [[nodiscard]] const mixer::Engine& engine() const { return *engine_; }

 private:
  std::unique_ptr<mixer::Engine> engine_;
  std::uint64_t last_leg_ = 0;
};

double percentile(std::vector<double> values, double share);

}  // namespace tercet::bench
