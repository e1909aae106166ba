// io_uring on registered sockets: one system call carries a group's reads, and the sends of the group before.
// Every request has MSG_DONTWAIT, so it is over when that call returns.
//
// Standing multishot receives cost more: their bookkeeping is cold in the cache at every tick.
#include <liburing.h>

#include <algorithm>
#include <cstring>

#include "rtp/io/batch.hpp"
#include "rtp/io/check.hpp"
#include "rtp/prefetch.hpp"

namespace tercet::rtp {
namespace {

constexpr unsigned kSubmissions = 128;
constexpr std::size_t kReadsPerCall = 32;
constexpr std::size_t kSendArena = 32 * std::size_t{1024};
constexpr std::uint64_t kSend = ~std::uint64_t{0};

class Ring : public io_uring {
 public:
  Ring() : io_uring{} {
    constexpr unsigned kFlags =
        IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_SUBMIT_ALL;  // Linux 6.1.
    check(io_uring_queue_init(kSubmissions, this, kFlags), "io_uring_setup");
    io_uring_register_ring_fd(this);
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { io_uring_queue_exit(this); }
};

class UringBatch final : public BatchIo {
 public:
  explicit UringBatch(std::size_t max_sockets) : table_size_(max_sockets) {
    check(io_uring_register_files_sparse(&ring_, static_cast<unsigned>(max_sockets)), "io_uring file table");
  }

  void collect(std::span<const Slot> due, const ClockReading& clocks) override {
    while (!due.empty()) {
      const std::span<const Slot> group = due.first(std::min(due.size(), kReadsPerCall));
      due = due.subspan(group.size());
      if (io_uring_sq_space_left(&ring_) < group.size()) flush();
      for (std::size_t i = 0; i < group.size(); ++i) {
        io_uring_sqe* request = io_uring_get_sqe(&ring_);
        io_uring_prep_recvmsg(request, 0, buffers_[i].prepare(), MSG_DONTWAIT);
        aim(request, group[i], 0, i);
        results_[i] = -EAGAIN;
        prefetch(entries_[group[i]].sink, 64);
      }
      flush();
      for (std::size_t i = 0; i < group.size(); ++i) {
        if (!deliver(group[i], buffers_[i], results_[i], clocks)) drain(group[i], clocks);
      }
    }
  }

  void send(Slot slot, Bytes bytes, const Address& to) override {
    if (to != entries_[slot].socket->peer()) {
      entries_[slot].socket->send(bytes, to);  // Rare once a call is under way.
      return;
    }
    if (sent_bytes_ + bytes.size() > kSendArena || io_uring_sq_space_left(&ring_) == 0) flush();
    io_uring_sqe* request = io_uring_get_sqe(&ring_);
    io_uring_prep_send(request, 0, std::memcpy(&outgoing_[sent_bytes_], bytes.data(), bytes.size()),
                       bytes.size(), MSG_DONTWAIT);
    sent_bytes_ += bytes.size();
    aim(request, slot, IOSQE_CQE_SKIP_SUCCESS, kSend);
  }

  void flush() override {
    // It fails only while the kernel is short of memory.
    while (io_uring_sq_ready(&ring_) > 0) io_uring_submit(&ring_);
    sent_bytes_ = 0;
    unsigned count = 0;
    unsigned head = 0;
    io_uring_cqe* completion = nullptr;
    io_uring_for_each_cqe(&ring_, head, completion) {
      if (completion->user_data != kSend) results_[completion->user_data] = completion->res;
      ++count;
    }
    io_uring_cq_advance(&ring_, count);
  }

  [[nodiscard]] IoMode mode() const override { return IoMode::uring; }

 private:
  bool register_socket(Slot slot, int fd) override {
    return slot < table_size_ && io_uring_register_files_update(&ring_, slot, &fd, 1) == 1;
  }

  void aim(io_uring_sqe* request, Slot slot, unsigned flags, std::uint64_t user_data) {
    const Entry& entry = entries_[slot];
    request->fd = entry.registered ? static_cast<int>(slot) : entry.fd;
    io_uring_sqe_set_flags(request, flags | (entry.registered ? IOSQE_FIXED_FILE : 0));
    io_uring_sqe_set_data64(request, user_data);
  }

  Ring ring_;
  std::size_t table_size_;
  std::size_t sent_bytes_ = 0;
  std::array<int, kReadsPerCall> results_{};
  std::array<ReadBuffer, kReadsPerCall> buffers_;
  std::array<std::uint8_t, kSendArena> outgoing_{};
};

}  // namespace

std::unique_ptr<BatchIo> make_uring_batch(std::size_t max_sockets) {
  return std::make_unique<UringBatch>(max_sockets);
}

}  // namespace tercet::rtp
