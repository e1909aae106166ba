// Binds pairs of ports from a range: RTP on the even one and RTCP on the next.
#pragma once

#include <deque>

#include "rtp/formats.hpp"
#include "rtp/io/port_ledger.hpp"

namespace tercet::rtp {

struct SocketPair {
  std::uint16_t port = 0;
  UdpSocket rtp;
  UdpSocket rtcp;
  Strays strays;
};

/// A phone that has missed the end of its call goes on sending. So a call gets the pair that has rested
/// longest, and is told who has used it before.
class PortPool {
 public:
  /// Pairs that are bound before their turn, to hear whether somebody still sends there.
  static constexpr std::size_t kWatched = 16;

  /// A `seed` shuffles the pairs that were never used. `ledger` is a name for PortLedger.
  explicit PortPool(PortRange range, std::uint64_t seed = 0, const std::string& ledger = {});

  /// From now on, passes over pairs on which packets arrive while there are others. It listens on `host`
  /// until a call names another, and never has more than `most` pairs bound for it.
  void watch(const Address& host, std::size_t most);

  /// Skips ports that other programs hold. Nothing if ports or file descriptors have run out.
  std::optional<SocketPair> open(const Address& host, Medium medium);
  /// That sender belongs to the call that has the pair now, and so not to the next.
  void note(std::uint16_t port, Strays::Mark sender) { ledger_.note(port, sender); }
  void release(std::uint16_t port);

  [[nodiscard]] bool outlives_us() const { return ledger_.lasts(); }

 private:
  struct Watched {
    Address host;
    SocketPair sockets;
  };

  std::optional<SocketPair> take_watched(const Address& host);
  std::optional<SocketPair> take_resting(const Address& host, std::size_t tries);
  bool hears_somebody(const SocketPair& pair);
  /// Gives up after that many ports in a row that others hold.
  void watch_more(std::size_t tries = kWatched);

  PortLedger ledger_;
  std::deque<Watched> watched_;
  std::deque<std::uint16_t> resting_;  ///< In the order of their turns, which come after those of `watched_`.
  std::size_t in_use_ = 0;
  Address watch_host_;
  std::size_t most_ = 0;
};

}  // namespace tercet::rtp
