// Reads and writes many sockets at a tick, for as few system calls as the kernel allows. No packet wakes
// anybody.
#pragma once

#include <memory>
#include <vector>

#include "rtp/io/socket.hpp"

namespace tercet::rtp {

enum class IoMode : std::uint8_t { automatic, uring, plain };

class TickSink : public DatagramSink {
 public:
  /// Whether it has what this tick needs. Most ticks then cost one read, with no second to find the socket
  /// empty.
  [[nodiscard]] virtual bool satisfied() const = 0;
};

/// Used by the thread that made it, and no other.
class BatchIo {
 public:
  using Slot = std::uint32_t;
  /// Read from one socket at one tick: over a second of audio, and a bound on what a flood can cost.
  static constexpr int kMaxBurst = 128;

  virtual ~BatchIo() = default;

  /// Both must stay where they are until remove().
  Slot add(const UdpSocket& socket, TickSink& sink);
  void remove(Slot slot);

  /// Reads each socket until it is empty or its sink is satisfied. A backlog is always drained.
  virtual void collect(std::span<const Slot> due, const ClockReading& clocks) = 0;

  /// The datagram leaves by the next collect() or flush(). Until then the socket must not be connected or
  /// disconnected.
  virtual void send(Slot slot, Bytes bytes, const Address& to) = 0;
  virtual void flush() = 0;

  [[nodiscard]] virtual IoMode mode() const = 0;

 protected:
  struct Entry {
    const UdpSocket* socket = nullptr;
    TickSink* sink = nullptr;
    int fd = -1;
    bool registered = false;
  };

  /// Tells the kernel that a slot has a socket, or with -1 none. False if it does not keep such a table.
  virtual bool register_socket(Slot /*slot*/, int /*fd*/) { return false; }
  /// Hands on the result of one read, a size or a negative errno value. True if the socket is done for this
  /// tick.
  bool deliver(Slot slot, ReadBuffer& buffer, int result, const ClockReading& clocks);
  void drain(Slot slot, const ClockReading& clocks) {
    entries_[slot].socket->drain(*entries_[slot].sink, clocks, kMaxBurst);
  }

  std::vector<Entry> entries_;

 private:
  std::vector<Slot> free_;
};

/// `automatic` falls back to plain calls where io_uring is refused; `uring` then throws std::system_error.
std::unique_ptr<BatchIo> make_batch_io(IoMode mode, std::size_t max_sockets);

std::unique_ptr<BatchIo> make_plain_batch();
std::unique_ptr<BatchIo> make_uring_batch(std::size_t max_sockets);

}  // namespace tercet::rtp
