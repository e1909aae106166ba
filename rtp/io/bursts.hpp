// Collects datagrams for one peer that have one length, as a video frame's do, and has the kernel cut them
// apart at the last moment (UDP segmentation offload). The network stack is then crossed once for them all.
#pragma once

#include <vector>

#include "rtp/io/socket.hpp"

namespace tercet::rtp {

/// Used by one thread.
class Bursts {
 public:
  /// Unless `enabled`, each datagram leaves at once.
  explicit Bursts(bool enabled) : bursts_(enabled ? kMaxOpen : 0) {}

  /// The datagram leaves by the next flush(), in order. Until then the socket must stay as it is.
  void send(const UdpSocket& socket, Bytes bytes, const Address& to);
  void flush();

 private:
  static constexpr std::size_t kMaxOpen = 8;
  static constexpr std::size_t kMaxSegments = 16;

  struct Burst {
    const UdpSocket* socket = nullptr;
    Address to;
    std::size_t segment = 0;
    std::size_t size = 0;
    std::array<std::uint8_t, kMaxSegments * 1500> bytes;
  };

  static void transmit(Burst& burst);

  std::vector<Burst> bursts_;
  std::size_t open_ = 0;
};

}  // namespace tercet::rtp
