#include "rtp/io/batch.hpp"

namespace tercet::rtp {

BatchIo::Slot BatchIo::add(const UdpSocket& socket, TickSink& sink) {
  if (free_.empty()) {
    free_.push_back(static_cast<Slot>(entries_.size()));
    entries_.emplace_back();
  }
  const Slot slot = free_.back();
  free_.pop_back();
  entries_[slot] = {&socket, &sink, socket.fd(), register_socket(slot, socket.fd())};
  return slot;
}

void BatchIo::remove(Slot slot) {
  flush();
  if (entries_[slot].registered) register_socket(slot, -1);
  free_.push_back(slot);
}

bool BatchIo::deliver(Slot slot, ReadBuffer& buffer, int result, const ClockReading& clocks) {
  if (result < 0) return result == -EAGAIN;
  TickSink& sink = *entries_[slot].sink;
  const Datagram datagram = buffer.datagram(static_cast<std::size_t>(result), clocks);
  sink.on_datagram(datagram);
  // One that was already there at the last tick has others behind it.
  constexpr Duration kBacklog = 25ms;
  return clocks.now - datagram.arrival < kBacklog && sink.satisfied();
}

std::unique_ptr<BatchIo> make_batch_io(IoMode mode, std::size_t max_sockets) {
  if (mode == IoMode::plain) return make_plain_batch();
  try {
    return make_uring_batch(max_sockets);
  } catch (const std::system_error&) {
    if (mode == IoMode::uring) throw;
    return make_plain_batch();
  }
}

}  // namespace tercet::rtp
