// Figures that one thread writes and any thread reads.
#pragma once

#include <atomic>
#include <cstdint>

namespace tercet::rtp {

class Counter {
 public:
  /// With a single writer, no locked instruction is needed.
  void add(std::uint64_t amount = 1) { value_.store(get() + amount, std::memory_order_relaxed); }
  [[nodiscard]] std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

struct TrafficCounters {
  Counter received;
  Counter sent;
  Counter rejected;  ///< Malformed, too long, or not from the peer.
};

}  // namespace tercet::rtp
