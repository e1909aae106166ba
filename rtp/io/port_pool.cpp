#include "rtp/io/port_pool.hpp"

namespace tercet::rtp {
namespace {

// RFC 4594: telephony, and multimedia conferencing for the other two.
constexpr int kExpeditedForwarding = 46;
constexpr int kAssuredForwarding41 = 34;
constexpr int kVideoBuffer = 1 << 20;  // A keyframe arrives all at once.

}  // namespace

PortPool::PortPool(PortRange range, std::size_t start)
    : range_(range), taken_(static_cast<std::size_t>(range.pairs())), next_(start) {}

std::optional<SocketPair> PortPool::open(const Address& host, Medium medium) {
  for (std::size_t tried = 0; tried < taken_.size(); ++tried) {
    const std::size_t index = next_++ % taken_.size();
    if (taken_[index]) continue;
    SocketPair pair{
        .port = static_cast<std::uint16_t>(static_cast<std::size_t>(range_.first_even()) + 2 * index)};
    std::error_code error;
    pair.rtp = UdpSocket(host.with_port(pair.port), error);
    if (!error) pair.rtcp = UdpSocket(host.with_port(static_cast<std::uint16_t>(pair.port + 1)), error);
    if (error == std::errc::address_in_use) continue;
    if (error) break;
    pair.rtp.set_traffic_class(medium == Medium::audio ? kExpeditedForwarding : kAssuredForwarding41);
    if (medium == Medium::video) pair.rtp.set_receive_buffer(kVideoBuffer);
    taken_[index] = true;
    return pair;
  }
  return std::nullopt;
}

void PortPool::release(std::uint16_t port) {
  taken_[static_cast<std::size_t>(port - range_.first_even()) / 2] = false;
}

}  // namespace tercet::rtp
