#include "rtp/io/port_pool.hpp"

#include <random>

#include "rtp/packet.hpp"

namespace tercet::rtp {
namespace {

// RFC 4594: telephony, and multimedia conferencing for the other two.
constexpr int kExpeditedForwarding = 46;
constexpr int kAssuredForwarding41 = 34;
constexpr int kVideoBuffer = 1 << 20;  // A keyframe arrives all at once.
constexpr int kMostOverheard = 256;    // About what a socket's buffer holds.

struct Overheard final : DatagramSink {
  void on_datagram(const Datagram& datagram) override {
    anything = true;
    // SRTP leaves the SSRC in the clear too.
    const std::size_t at = is_rtcp(datagram.bytes) ? 4 : 8;
    if (datagram.bytes.size() < at + 4) return;
    const Strays::Mark sender = Strays::mark(datagram.from, read32(&datagram.bytes[at]));
    if (std::ranges::find(senders, sender) == senders.end()) senders.push_back(sender);
  }

  bool anything = false;
  std::vector<Strays::Mark> senders;
};

SocketPair bind_pair(const Address& host, std::uint16_t port, std::error_code& error) {
  SocketPair pair{.port = port, .rtp = UdpSocket(host.with_port(port), error)};
  if (!error) pair.rtcp = UdpSocket(host.with_port(static_cast<std::uint16_t>(port + 1)), error);
  return pair;
}

}  // namespace

PortPool::PortPool(PortRange range, std::uint64_t seed, const std::string& ledger) : ledger_(range, ledger) {
  for (int pair = 0; pair < range.pairs(); ++pair)
    resting_.push_back(static_cast<std::uint16_t>(range.first_even() + 2 * pair));
  if (seed != 0) std::ranges::shuffle(resting_, std::mt19937_64(seed));
  std::ranges::stable_sort(resting_, {}, [this](std::uint16_t port) { return ledger_.freed(port); });
}

void PortPool::watch(const Address& host, std::size_t most) {
  watch_host_ = host;
  most_ = most;
  watch_more(resting_.size());
}

std::optional<SocketPair> PortPool::open(const Address& host, Medium medium) {
  std::optional<SocketPair> pair = take_watched(host);
  if (!pair) pair = take_resting(host, resting_.size());
  if (!pair) return std::nullopt;
  pair->rtp.set_traffic_class(medium == Medium::audio ? kExpeditedForwarding : kAssuredForwarding41);
  if (medium == Medium::video) pair->rtp.set_receive_buffer(kVideoBuffer);
  pair->strays = ledger_.take(pair->port);
  ++in_use_;
  watch_host_ = host;
  watch_more();
  return pair;
}

void PortPool::release(std::uint16_t port) {
  --in_use_;
  watch_more();  // Not yet on this pair, whose sockets may still be open.
  ledger_.free(port);
  resting_.push_back(port);
}

std::optional<SocketPair> PortPool::take_watched(const Address& host) {
  while (!watched_.empty()) {
    Watched next = std::move(watched_.front());
    watched_.pop_front();
    const std::uint16_t port = next.sockets.port;
    if (!hears_somebody(next.sockets)) {
      if (next.host.same_host(host)) return std::move(next.sockets);
      next.sockets = {};
      std::error_code error;
      if (SocketPair pair = bind_pair(host, port, error); !error) return pair;
    }
    resting_.push_back(port);
  }
  return std::nullopt;
}

std::optional<SocketPair> PortPool::take_resting(const Address& host, std::size_t tries) {
  for (; tries > 0 && !resting_.empty(); --tries) {
    std::error_code error;
    SocketPair pair = bind_pair(host, resting_.front(), error);
    if (error && error != std::errc::address_in_use) break;
    resting_.pop_front();
    if (!error) return pair;
    resting_.push_back(pair.port);
  }
  return std::nullopt;
}

bool PortPool::hears_somebody(const SocketPair& pair) {
  Overheard heard;
  const ClockReading clocks;
  for (const UdpSocket* socket : {&pair.rtp, &pair.rtcp}) socket->drain(heard, clocks, kMostOverheard);
  for (const Strays::Mark sender : heard.senders) ledger_.note(pair.port, sender);
  if (heard.anything) ledger_.free(pair.port);  // Its rest begins anew.
  return heard.anything;
}

void PortPool::watch_more(std::size_t tries) {
  while (watched_.size() < kWatched && in_use_ + watched_.size() < most_) {
    std::optional<SocketPair> pair = take_resting(watch_host_, std::min(resting_.size(), tries));
    if (!pair) return;
    watched_.push_back({watch_host_, std::move(*pair)});
  }
}

}  // namespace tercet::rtp
