// One recvmmsg and one send per socket and tick.
#include <vector>

#include "rtp/io/batch.hpp"

namespace tercet::rtp {
namespace {

class PlainBatch final : public BatchIo {
 public:
  Slot add(const UdpSocket& socket, DatagramSink& sink) override {
    if (free_.empty()) {
      free_.push_back(static_cast<Slot>(entries_.size()));
      entries_.emplace_back();
    }
    const Slot slot = free_.back();
    free_.pop_back();
    entries_[slot] = {&socket, &sink};
    return slot;
  }

  void remove(Slot slot) override { free_.push_back(slot); }

  void collect(std::span<const Slot> due) override {
    const ClockReading clocks;
    for (const Slot slot : due) entries_[slot].socket->drain(*entries_[slot].sink, clocks, kMaxBurst);
  }

  void send(Slot slot, Bytes bytes, const Address& to) override { entries_[slot].socket->send(bytes, to); }
  void flush() override {}
  [[nodiscard]] IoMode mode() const override { return IoMode::plain; }

 private:
  struct Entry {
    const UdpSocket* socket;
    DatagramSink* sink;
  };

  std::vector<Entry> entries_;
  std::vector<Slot> free_;
};

}  // namespace

std::unique_ptr<BatchIo> make_plain_batch() { return std::make_unique<PlainBatch>(); }

}  // namespace tercet::rtp
