#include "rtp/io/socket.hpp"

#include <netinet/udp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace tercet::rtp {
namespace {

void set_option(int fd, int level, int name, int value) { setsockopt(fd, level, name, &value, sizeof value); }

/// Built once per thread: a read then only restores the lengths that the kernel changed.
struct ReadBatch {
  static constexpr unsigned kSize = 16;

  ReadBatch() {
    for (unsigned i = 0; i < kSize; ++i) reset(i);
  }

  void reset(unsigned i) { headers[i].msg_hdr = *buffers[i].prepare(); }

  std::array<mmsghdr, kSize> headers{};
  std::array<ReadBuffer, kSize> buffers;
};

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

std::size_t raise_file_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

Time ClockReading::arrival(const cmsghdr* control) const {
  if (control == nullptr || control->cmsg_type != SCM_TIMESTAMPNS) return now;
  timespec stamp{};
  std::memcpy(&stamp, CMSG_DATA(control), sizeof stamp);
  const Duration age = wall - std::chrono::seconds(stamp.tv_sec) - std::chrono::nanoseconds(stamp.tv_nsec);
  return now -
         std::clamp<Duration>(age, 0s, 1s);  // Beyond that the wall clock was set, or nobody was reading.
}

Datagram ReadBuffer::datagram(std::size_t size, const ClockReading& clocks) {
  return {{bytes_.data(), (header_.msg_flags & MSG_TRUNC) != 0 ? 0 : size},
          Address(reinterpret_cast<const sockaddr*>(&from_)),
          clocks.arrival(CMSG_FIRSTHDR(&header_))};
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

bool UdpSocket::send_segments(Bytes bytes, std::size_t segment, const Address& to) const {
  const auto size = static_cast<std::uint16_t>(segment);
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof size)> control{};
  iovec vector{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
  msghdr header{
      .msg_iov = &vector, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
  if (to != peer_) {
    header.msg_name = const_cast<sockaddr*>(to.raw());
    header.msg_namelen = to.raw_size();
  }
  cmsghdr* option = CMSG_FIRSTHDR(&header);
  option->cmsg_level = SOL_UDP;
  option->cmsg_type = UDP_SEGMENT;
  option->cmsg_len = CMSG_LEN(sizeof size);
  std::memcpy(CMSG_DATA(option), &size, sizeof size);
  return sendmsg(fd(), &header, 0) >= 0;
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
      batch.buffers[i].header() = batch.headers[i].msg_hdr;
      sink.on_datagram(batch.buffers[i].datagram(batch.headers[i].msg_len, clocks));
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
