// Binds pairs of ports from a range: RTP on the even one and RTCP on the next.
#pragma once

#include <vector>

#include "rtp/formats.hpp"
#include "rtp/io/socket.hpp"

namespace tercet::rtp {

struct PortRange {
  std::uint16_t first = 10000;
  std::uint16_t last = 29999;

  [[nodiscard]] int first_even() const { return first + first % 2; }
  [[nodiscard]] int pairs() const { return (last + 1 - first_even()) / 2; }
};

struct SocketPair {
  std::uint16_t port = 0;
  UdpSocket rtp;
  UdpSocket rtcp;
};

/// Goes round the range, so a port rests as long as possible before another call gets it.
class PortPool {
 public:
  /// `start` picks the first pair to try, modulo their number.
  explicit PortPool(PortRange range, std::size_t start = 0);

  /// Skips ports that other programs hold. Nothing if ports or file descriptors have run out.
  std::optional<SocketPair> open(const Address& host, Medium medium);
  void release(std::uint16_t port);

 private:
  PortRange range_;
  std::vector<bool> taken_;
  std::size_t next_;
};

}  // namespace tercet::rtp
