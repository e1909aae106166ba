// One recvmsg and one send per socket and tick.
#include "rtp/io/batch.hpp"
#include "rtp/prefetch.hpp"

namespace tercet::rtp {
namespace {

class PlainBatch final : public BatchIo {
 public:
  void collect(std::span<const Slot> due, const ClockReading& clocks) override {
    for (const Slot slot : due) {
      prefetch(entries_[slot].sink, 64);
      const auto size = static_cast<int>(recvmsg(entries_[slot].fd, buffer_.prepare(), 0));
      if (!deliver(slot, buffer_, size < 0 ? -errno : size, clocks)) drain(slot, clocks);
    }
  }

  void send(Slot slot, Bytes bytes, const Address& to) override { entries_[slot].socket->send(bytes, to); }
  void flush() override {}
  [[nodiscard]] IoMode mode() const override { return IoMode::plain; }

 private:
  ReadBuffer buffer_;
};

}  // namespace

std::unique_ptr<BatchIo> make_plain_batch() { return std::make_unique<PlainBatch>(); }

}  // namespace tercet::rtp
