// A non-blocking UDP socket that reports when the kernel received each datagram.
#pragma once

#include <sys/socket.h>

#include <system_error>
#include <utility>

#include "rtp/link.hpp"

namespace tercet::rtp {

class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return fd_ >= 0; }
  [[nodiscard]] int get() const { return fd_; }

 private:
  int fd_;
};

/// Lets this process open as many descriptors as it may, and returns that number.
std::size_t raise_file_limit();

class DatagramSink {
 public:
  virtual ~DatagramSink() = default;
  virtual void on_datagram(const Datagram& datagram) = 0;
};

/// The two clocks at one instant, to turn the kernel's wall-clock stamps into Times.
struct ClockReading {
  Time now = Clock::now();
  Duration wall = std::chrono::system_clock::now().time_since_epoch();

  /// `control` is a datagram's first control message, or null.
  [[nodiscard]] Time arrival(const cmsghdr* control) const;
};

/// Room for one datagram, its sender and its arrival time.
class alignas(64) ReadBuffer {
 public:
  /// Call it before each read.
  msghdr* prepare() {
    vector_ = {bytes_.data(), bytes_.size()};
    header_ = {&from_, sizeof from_, &vector_, 1, control_.data(), control_.size(), 0};
    return &header_;
  }
  [[nodiscard]] msghdr& header() { return header_; }
  Datagram datagram(std::size_t size, const ClockReading& clocks);

 private:
  msghdr header_{};
  iovec vector_{};
  sockaddr_in6 from_{};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control_{};
  std::array<std::uint8_t, kMaxDatagram> bytes_{};
};

class UdpSocket {
 public:
  UdpSocket() = default;
  /// On failure the socket is empty and `error` says why.
  UdpSocket(const Address& local, std::error_code& error);

  explicit operator bool() const { return static_cast<bool>(fd_); }
  [[nodiscard]] int fd() const { return fd_.get(); }
  [[nodiscard]] Address local_address() const;

  /// DiffServ code point for what we send.
  void set_traffic_class(int dscp) const;
  void set_receive_buffer(int bytes) const;

  /// A connected socket skips the route lookup and hears only `peer`. An empty address disconnects it.
  void connect(const Address& peer);
  [[nodiscard]] const Address& peer() const { return peer_; }

  bool send(Bytes bytes, const Address& to) const;
  /// Sends a datagram for each `segment` bytes, and one for the rest.
  bool send_segments(Bytes bytes, std::size_t segment, const Address& to) const;

  /// Passes on the waiting datagrams, up to about `limit`, in as few system calls as possible.
  void drain(DatagramSink& sink, const ClockReading& clocks, int limit) const;

 private:
  Descriptor fd_;
  bool v6_ = false;
  Address peer_;
};

/// The local address that the routing table would use towards `peer`. No packet is sent.
Address local_address_towards(const Address& peer);

}  // namespace tercet::rtp
