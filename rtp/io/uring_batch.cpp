// io_uring (Linux 6.1): every socket has a standing multishot receive, whose work the kernel defers until we
// ask at the tick. So an idle socket costs nothing, a packet wakes nobody, and a tick's sends are one call.
#include <liburing.h>

#include <algorithm>
#include <cstring>
#include <vector>

#include "rtp/io/batch.hpp"

namespace tercet::rtp {
namespace {

constexpr unsigned kSubmissions = 256;
constexpr unsigned kCompletions = 4096;
constexpr unsigned kBuffers = 256;
constexpr std::size_t kNameSize = 32;  // A sockaddr_in6, padded so that the control message is aligned.
constexpr std::size_t kPreamble = sizeof(io_uring_recvmsg_out) + kNameSize + kControlSize;
constexpr std::size_t kBufferSize = (kPreamble + kMaxDatagram + 63) / 64 * 64;
constexpr std::size_t kSendArena = 128 * std::size_t{1024};
constexpr std::uint64_t kIgnored = ~std::uint64_t{0};

void check(int result, const char* what) {
  if (result < 0) throw std::system_error(-result, std::system_category(), what);
}

class Ring : public io_uring {
 public:
  Ring() : io_uring{} {
    io_uring_params params{};
    params.flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_TASKRUN_FLAG |
                   IORING_SETUP_SUBMIT_ALL | IORING_SETUP_CQSIZE;
    params.cq_entries = kCompletions;
    check(io_uring_queue_init_params(kSubmissions, this, &params), "io_uring_setup");
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { io_uring_queue_exit(this); }

  [[nodiscard]] bool has_deferred_work() const {
    return (IO_URING_READ_ONCE(*sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW)) != 0;
  }
};

class UringBatch final : public BatchIo {
 public:
  explicit UringBatch(std::size_t max_sockets) : registered_(max_sockets) {
    check(io_uring_register_files_sparse(&ring_, static_cast<unsigned>(max_sockets)), "io_uring file table");
    io_uring_buf_reg registration{.ring_addr = reinterpret_cast<std::uintptr_t>(memory_->offered.data()),
                                  .ring_entries = kBuffers};
    check(io_uring_register_buf_ring(&ring_, &registration, 0), "io_uring buffer ring");
    for (unsigned id = 0; id < kBuffers; ++id) offer_buffer(id);
  }

  Slot add(const UdpSocket& socket, DatagramSink& sink) override {
    if (free_.empty()) {
      free_.push_back(static_cast<Slot>(entries_.size()));
      entries_.emplace_back();
      unarmed_.reserve(entries_.capacity());
    }
    const Slot slot = free_.back();
    free_.pop_back();
    Entry& entry = entries_[slot];
    entry = {.socket = &socket, .sink = &sink, .generation = entry.generation};
    entry.registered = set_file(slot, socket.fd());
    arm(slot);
    return slot;
  }

  void remove(Slot slot) override {
    Entry& entry = entries_[slot];
    cancel(slot);
    flush();
    if (entry.registered) set_file(slot, -1);
    ++entry.generation;
    std::erase(unarmed_, slot);
    free_.push_back(slot);
    // The port stays bound until the cancellation has run.
    io_uring_get_events(&ring_);
  }

  void collect(std::span<const Slot> /*due*/) override {
    const ClockReading clocks;
    ++round_;
    for (const Slot slot : unarmed_) arm(slot);
    unarmed_.clear();
    // The bound only matters under a flood, when the kernel always has more.
    for (std::size_t passes = entries_.size() + kMaxBurst; passes > 0; --passes) {
      if (ring_.has_deferred_work() || io_uring_sq_ready(&ring_) > 0) io_uring_submit_and_get_events(&ring_);
      if (reap(clocks) == 0) break;
    }
  }

  void send(Slot slot, Bytes bytes, const Address& to) override {
    if (sent_bytes_ + sizeof(sockaddr_in6) + bytes.size() > kSendArena) flush();
    const Entry& entry = entries_[slot];
    io_uring_sqe* request = next_request();
    io_uring_prep_send(request, 0, stash(bytes.data(), bytes.size()), bytes.size(), MSG_DONTWAIT);
    if (to != entry.socket->peer()) {
      io_uring_prep_send_set_addr(request, static_cast<const sockaddr*>(stash(to.raw(), to.raw_size())),
                                  static_cast<std::uint16_t>(to.raw_size()));
    }
    aim(request, slot, IOSQE_CQE_SKIP_SUCCESS, kIgnored);
  }

  void flush() override {
    // With MSG_DONTWAIT a send is over when this returns, so its bytes are free again.
    if (io_uring_sq_ready(&ring_) > 0) io_uring_submit(&ring_);
    sent_bytes_ = 0;
  }

  [[nodiscard]] IoMode mode() const override { return IoMode::uring; }

 private:
  struct Entry {
    const UdpSocket* socket = nullptr;
    DatagramSink* sink = nullptr;
    std::uint32_t generation = 0;
    std::uint32_t round = 0;
    int burst = 0;
    bool registered = false;
  };
  struct alignas(4096) Memory {
    std::array<io_uring_buf, kBuffers> offered;
    std::array<std::array<std::uint8_t, kBufferSize>, kBuffers> buffers;
    std::array<std::uint8_t, kSendArena + 16> outgoing;
  };

  [[nodiscard]] std::uint64_t token(Slot slot) const {
    return std::uint64_t{entries_[slot].generation} << 32 | slot;
  }

  bool set_file(Slot slot, int fd) {
    return slot < registered_ && io_uring_register_files_update(&ring_, slot, &fd, 1) == 1;
  }

  io_uring_sqe* next_request() {
    if (io_uring_sq_space_left(&ring_) == 0) flush();
    io_uring_sqe* request = io_uring_get_sqe(&ring_);
    return request != nullptr ? request : &discarded_;
  }

  void aim(io_uring_sqe* request, Slot slot, unsigned flags, std::uint64_t user_data) {
    const Entry& entry = entries_[slot];
    request->fd = entry.registered ? static_cast<int>(slot) : entry.socket->fd();
    io_uring_sqe_set_flags(request, flags | (entry.registered ? IOSQE_FIXED_FILE : 0));
    io_uring_sqe_set_data64(request, user_data);
  }

  const void* stash(const void* data, std::size_t size) {
    void* at = std::memcpy(&memory_->outgoing[sent_bytes_], data, size);
    sent_bytes_ += (size + 7) / 8 * 8;
    return at;
  }

  void arm(Slot slot) {
    io_uring_sqe* request = next_request();
    io_uring_prep_recvmsg_multishot(request, 0, &layout_, 0);
    request->buf_group = 0;
    aim(request, slot, IOSQE_BUFFER_SELECT, token(slot));
  }

  void cancel(Slot slot) {
    io_uring_sqe* request = next_request();
    io_uring_prep_cancel64(request, token(slot), 0);
    io_uring_sqe_set_data64(request, kIgnored);
  }

  void offer_buffer(unsigned id) {
    auto* offered = reinterpret_cast<io_uring_buf_ring*>(memory_->offered.data());
    io_uring_buf_ring_add(offered, memory_->buffers[id].data(), kPreamble + kMaxDatagram,
                          static_cast<unsigned short>(id), io_uring_buf_ring_mask(kBuffers), 0);
    io_uring_buf_ring_advance(offered, 1);
  }

  unsigned reap(const ClockReading& clocks) {
    unsigned count = 0;
    unsigned head = 0;
    io_uring_cqe* completion = nullptr;
    io_uring_for_each_cqe(&ring_, head, completion) {
      complete(*completion, clocks);
      ++count;
    }
    io_uring_cq_advance(&ring_, count);
    return count;
  }

  void complete(const io_uring_cqe& completion, const ClockReading& clocks) {
    if (completion.user_data == kIgnored) return;
    const auto slot = static_cast<Slot>(completion.user_data);
    const bool current = completion.user_data == token(slot);
    Entry& entry = entries_[slot];
    if (std::exchange(entry.round, round_) != round_) entry.burst = 0;
    if ((completion.flags & IORING_CQE_F_BUFFER) != 0) {
      const unsigned id = completion.flags >> IORING_CQE_BUFFER_SHIFT;
      if (current && std::cmp_greater_equal(completion.res, kPreamble))
        deliver(entry, memory_->buffers[id], clocks);
      offer_buffer(id);
      if (current && ++entry.burst == kMaxBurst)
        cancel(slot);  // A flooded socket sits out the rest of the tick.
    }
    if (!current || (completion.flags & IORING_CQE_F_MORE) != 0) return;
    // The receive has ended: for want of buffers, on an ICMP error, or by the cancellation above.
    const bool passing = completion.res >= 0 || completion.res == -ENOBUFS || completion.res == -ECONNREFUSED;
    if (passing && entry.burst < kMaxBurst) {
      arm(slot);
    } else {
      unarmed_.push_back(slot);
    }
  }

  static void deliver(const Entry& entry, std::span<std::uint8_t> buffer, const ClockReading& clocks) {
    const auto* header = reinterpret_cast<const io_uring_recvmsg_out*>(buffer.data());
    const std::uint8_t* name = &buffer[sizeof *header];
    const auto* control =
        header->controllen >= kControlSize ? reinterpret_cast<const cmsghdr*>(name + kNameSize) : nullptr;
    const std::size_t size = (header->flags & MSG_TRUNC) != 0 ? 0 : header->payloadlen;
    entry.sink->on_datagram({buffer.subspan(kPreamble, size),
                             Address(reinterpret_cast<const sockaddr*>(name)), clocks.arrival(control)});
  }

  std::unique_ptr<Memory> memory_ = std::make_unique<Memory>();  // Outlives the ring that points into it.
  Ring ring_;
  std::size_t registered_;
  msghdr layout_{.msg_namelen = kNameSize, .msg_controllen = kControlSize};
  io_uring_sqe discarded_{};  ///< Takes a request when the kernel accepts none.
  std::vector<Entry> entries_;
  std::vector<Slot> free_;
  std::vector<Slot> unarmed_;
  std::size_t sent_bytes_ = 0;
  std::uint32_t round_ = 0;
};

}  // namespace

std::unique_ptr<BatchIo> make_uring_batch(std::size_t max_sockets) {
  return std::make_unique<UringBatch>(max_sockets);
}

}  // namespace tercet::rtp
