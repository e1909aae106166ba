// Reads and writes many sockets at a tick, for as few system calls and wake-ups as the kernel allows.
#pragma once

#include <memory>

#include "rtp/io/socket.hpp"

namespace tercet::rtp {

enum class IoMode : std::uint8_t { automatic, uring, plain };

/// Used by the thread that made it, and no other.
class BatchIo {
 public:
  using Slot = std::uint32_t;
  /// Read from one socket at one tick: over a second of audio, and a bound on what a flood can cost.
  static constexpr int kMaxBurst = 128;

  virtual ~BatchIo() = default;

  /// Both must stay where they are until remove().
  virtual Slot add(const UdpSocket& socket, DatagramSink& sink) = 0;
  virtual void remove(Slot slot) = 0;

  /// Delivers what waits on the `due` sockets, and perhaps on others.
  virtual void collect(std::span<const Slot> due) = 0;

  /// The datagram leaves by the next flush(). The socket must not be connected or disconnected until then.
  virtual void send(Slot slot, Bytes bytes, const Address& to) = 0;
  virtual void flush() = 0;

  [[nodiscard]] virtual IoMode mode() const = 0;
};

/// `automatic` falls back to plain calls where io_uring is refused; `uring` then throws std::system_error.
std::unique_ptr<BatchIo> make_batch_io(IoMode mode, std::size_t max_sockets);

std::unique_ptr<BatchIo> make_plain_batch();
std::unique_ptr<BatchIo> make_uring_batch(std::size_t max_sockets);

}  // namespace tercet::rtp
