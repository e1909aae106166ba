#include "rtp/io/socket.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace tercet::rtp {
namespace {

void set_option(int fd, int level, int name, int value) { setsockopt(fd, level, name, &value, sizeof value); }

/// Built once per thread: a read then only restores the lengths that the kernel changed.
struct ReadBatch {
  static constexpr unsigned kSize = 16;
  struct Slot {
    iovec vector;
    sockaddr_in6 from;
    alignas(cmsghdr) std::array<char, kControlSize> control;
    std::array<std::uint8_t, kMaxDatagram> bytes;
  };

  ReadBatch() {
    for (unsigned i = 0; i < kSize; ++i) reset(i);
  }

  void reset(unsigned i) {
    Slot& slot = slots[i];
    slot.vector = {slot.bytes.data(), slot.bytes.size()};
    headers[i].msg_hdr = {
        &slot.from, sizeof slot.from, &slot.vector, 1, slot.control.data(), slot.control.size(), 0};
  }

  std::array<mmsghdr, kSize> headers{};
  std::array<Slot, kSize> slots{};
};

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

Time ClockReading::arrival(const cmsghdr* control) const {
  if (control == nullptr || control->cmsg_type != SCM_TIMESTAMPNS) return now;
  timespec stamp{};
  std::memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
  const Duration age = wall - std::chrono::seconds(stamp.tv_sec) - std::chrono::nanoseconds(stamp.tv_nsec);
  return age > 0s && age < 1s ? now - age : now;  // Otherwise the wall clock was set, or nobody was reading.
}

UdpSocket::UdpSocket(const Address& local, std::error_code& error) : v6_(local.is_v6()) {
  Descriptor fd(socket(local.raw()->sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (fd && v6_) set_option(fd.get(), IPPROTO_IPV6, IPV6_V6ONLY, 1);
  if (!fd || bind(fd.get(), local.raw(), local.raw_size()) != 0) {
    error.assign(errno, std::system_category());
    return;
  }
  set_option(fd.get(), SOL_SOCKET, SO_TIMESTAMPNS, 1);
  error.clear();
  fd_ = std::move(fd);
}

Address UdpSocket::local_address() const {
  sockaddr_in6 address{};
  socklen_t size = sizeof address;
  getsockname(fd(), reinterpret_cast<sockaddr*>(&address), &size);
  return Address(reinterpret_cast<sockaddr*>(&address));
}

void UdpSocket::set_traffic_class(int dscp) const {
  set_option(fd(), v6_ ? IPPROTO_IPV6 : IPPROTO_IP, v6_ ? IPV6_TCLASS : IP_TOS, dscp << 2);
}

void UdpSocket::set_receive_buffer(int bytes) const { set_option(fd(), SOL_SOCKET, SO_RCVBUF, bytes); }

void UdpSocket::connect(const Address& peer) {
  if (peer == peer_) return;
  peer_ = ::connect(fd(), peer.raw(), peer.raw_size()) == 0 ? peer : Address();
}

bool UdpSocket::send(Bytes bytes, const Address& to) const {
  const bool connected = to == peer_;
  return sendto(fd(), bytes.data(), bytes.size(), 0, connected ? nullptr : to.raw(),
                connected ? 0 : to.raw_size()) >= 0;
}

void UdpSocket::drain(DatagramSink& sink, const ClockReading& clocks, int limit) const {
  thread_local ReadBatch batch;
  while (limit > 0) {
    const int count = recvmmsg(fd(), batch.headers.data(), ReadBatch::kSize, 0, nullptr);
    // A connected socket reports an earlier ICMP error in place of data, once.
    if (count < 0 && errno == ECONNREFUSED) {
      --limit;
      continue;
    }
    for (unsigned i = 0; std::cmp_less(i, count); ++i) {
      const msghdr& header = batch.headers[i].msg_hdr;
      const std::size_t size = (header.msg_flags & MSG_TRUNC) != 0 ? 0 : batch.headers[i].msg_len;
      sink.on_datagram({{batch.slots[i].bytes.data(), size},
                        Address(static_cast<const sockaddr*>(header.msg_name)),
                        clocks.arrival(CMSG_FIRSTHDR(&header))});
      batch.reset(i);
    }
    if (std::cmp_less(count, ReadBatch::kSize)) return;
    limit -= count;
  }
}

Address local_address_towards(const Address& peer) {
  std::error_code error;
  UdpSocket probe(Address::any(peer.is_v6()), error);
  if (!probe) return {};
  probe.connect(peer.port() == 0 ? peer.with_port(9) : peer);
  return probe.peer() ? probe.local_address().with_port(0) : Address();
}

}  // namespace tercet::rtp
