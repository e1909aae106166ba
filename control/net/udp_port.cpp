#include "control/net/udp_port.hpp"

#include <linux/errqueue.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <cstring>

namespace tercet::net {
namespace {

constexpr int kReadLimit = 64;
constexpr int kReceiveBuffer = 4 << 20;

struct Envelope {
  Envelope(void* data, std::size_t size) : vector{data, size} {}

  sockaddr_in6 peer{};
  iovec vector;
  alignas(cmsghdr) std::array<char, 256> control{};
  msghdr header{&peer, sizeof peer, &vector, 1, control.data(), control.size(), 0};

  template <class T>
  std::optional<T> option(int level, int type) {
    for (cmsghdr* each = CMSG_FIRSTHDR(&header); each != nullptr; each = CMSG_NXTHDR(&header, each)) {
      if (each->cmsg_level != level || each->cmsg_type != type) continue;
      T value{};
      std::memcpy(&value, CMSG_DATA(each), sizeof value);
      return value;
    }
    return std::nullopt;
  }

  template <class T>
  void set_option(int level, int type, const T& value) {
    header.msg_controllen = CMSG_SPACE(sizeof value);
    auto* first = reinterpret_cast<cmsghdr*>(control.data());
    *first = {CMSG_LEN(sizeof value), level, type};
    std::memcpy(CMSG_DATA(first), &value, sizeof value);
  }

  [[nodiscard]] Address peer_address() const { return Address(reinterpret_cast<const sockaddr*>(&peer)); }

  Address destination() {
    sockaddr_in6 raw{};
    if (const auto v6 = option<in6_pktinfo>(IPPROTO_IPV6, IPV6_PKTINFO)) {
      raw = {.sin6_family = AF_INET6, .sin6_addr = v6->ipi6_addr};
    } else if (const auto v4 = option<in_pktinfo>(IPPROTO_IP, IP_PKTINFO)) {
      const sockaddr_in address{.sin_family = AF_INET, .sin_addr = v4->ipi_spec_dst};
      std::memcpy(&raw, &address, sizeof address);
    }
    return Address(reinterpret_cast<const sockaddr*>(&raw));
  }
};

/// RFC 3261 §18.4. After time exceeded, source quench, a redirect or a smaller MTU, a repeat may well arrive.
bool is_lasting(const sock_extended_err& error) {
  if (error.ee_errno == EMSGSIZE) return false;
  if (error.ee_origin == SO_EE_ORIGIN_ICMP) {
    return (error.ee_type == ICMP_DEST_UNREACH && error.ee_code != ICMP_SR_FAILED) ||
           error.ee_type == ICMP_PARAMETERPROB;
  }
  return error.ee_origin != SO_EE_ORIGIN_ICMP6 || error.ee_type == ICMP6_DST_UNREACH ||
         error.ee_type == ICMP6_PARAM_PROB;
}

}  // namespace

UdpPort::UdpPort(rtp::Loop& loop, const Address& address, Handlers handlers)
    : handlers_(std::move(handlers)), buffer_(65536) {
  std::error_code error;
  socket_ = rtp::UdpSocket(address, error);
  if (error) throw std::system_error(error);
  address_ = socket_.local_address();
  socket_.set_receive_buffer(kReceiveBuffer);
  const int on = 1;
  const bool v6 = address.is_v6();
  for (const int option : {v6 ? IPV6_RECVERR : IP_RECVERR, v6 ? IPV6_RECVPKTINFO : IP_PKTINFO}) {
    setsockopt(socket_.fd(), v6 ? IPPROTO_IPV6 : IPPROTO_IP, option, &on, sizeof on);
  }
  watch_ = rtp::Handle::readable(loop, socket_.fd(), [this] { read(); });
}

int UdpPort::send(std::string_view bytes, const Address& from, const Address& to) {
  Envelope envelope(const_cast<char*>(bytes.data()), bytes.size());
  std::memcpy(&envelope.peer, to.raw(), to.raw_size());
  envelope.header.msg_namelen = to.raw_size();
  // A wildcard socket must answer from the address that was called.
  if (to.is_v6()) {
    envelope.set_option(IPPROTO_IPV6, IPV6_PKTINFO,
                        in6_pktinfo{reinterpret_cast<const sockaddr_in6*>(from.raw())->sin6_addr, 0});
  } else {
    envelope.set_option(IPPROTO_IP, IP_PKTINFO,
                        in_pktinfo{0, reinterpret_cast<const sockaddr_in*>(from.raw())->sin_addr, {}});
  }
  // The first try may fail with the ICMP error of an earlier datagram to somebody else.
  for (int tries = 0; tries < 3; ++tries) {
    if (sendmsg(socket_.fd(), &envelope.header, 0) >= 0 || errno == EAGAIN || errno == ENOBUFS) return 0;
  }
  return errno;
}

void UdpPort::read() {
  for (int count = 0; count < kReadLimit; ++count) {
    Envelope envelope(buffer_.data(), buffer_.size());
    const ssize_t size = recvmsg(socket_.fd(), &envelope.header, 0);
    if (size < 0 && errno == EAGAIN) break;
    if (size <= 0) continue;
    const Address to = envelope.destination();
    handlers_.on_datagram({buffer_.data(), static_cast<std::size_t>(size)}, envelope.peer_address(),
                          to ? to.with_port(address_.port()) : address_);
  }
  for (int count = 0; count < kReadLimit; ++count) {
    Envelope envelope(buffer_.data(), buffer_.size());
    if (recvmsg(socket_.fd(), &envelope.header, MSG_ERRQUEUE) < 0) break;
    const auto error = address_.is_v6() ? envelope.option<sock_extended_err>(IPPROTO_IPV6, IPV6_RECVERR)
                                        : envelope.option<sock_extended_err>(IPPROTO_IP, IP_RECVERR);
    if (error && is_lasting(*error))
      handlers_.on_unreachable(envelope.peer_address(), static_cast<int>(error->ee_errno));
  }
}

}  // namespace tercet::net
