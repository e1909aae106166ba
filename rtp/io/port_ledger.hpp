// When each pair of ports was last in use, and by whom. It can be kept in shared memory, which outlives a
// crash, needs no folder and never waits for a disk.
#pragma once

#include <vector>

#include "rtp/io/socket.hpp"
#include "rtp/strays.hpp"

namespace tercet::rtp {

struct PortRange {
  std::uint16_t first = 10000;
  std::uint16_t last = 29999;

  [[nodiscard]] int first_even() const { return first + first % 2; }
  [[nodiscard]] int pairs() const { return (last + 1 - first_even()) / 2; }
};

/// Pairs are named by their even port.
class PortLedger {
 public:
  /// How long after its call a phone is thought able to go on sending.
  static constexpr std::chrono::hours kMemory{1};

  /// With a `name`, it goes on from what this user's processes have left under that name. Pairs that they
  /// never gave back count as freed just now.
  PortLedger(PortRange range, const std::string& name);

  /// Returns who may still be sending there.
  Strays take(std::uint16_t port);
  void free(std::uint16_t port);
  void note(std::uint16_t port, Strays::Mark sender);

  /// On the wall clock, since 1970; zero if the pair was never used.
  [[nodiscard]] Duration freed(std::uint16_t port) const { return entries_[index_of(port)].freed; }
  /// False if it is only in this process's memory.
  [[nodiscard]] bool lasts() const { return static_cast<bool>(file_); }

 private:
  struct Entry {
    Duration freed{};
    Strays senders;
  };
  static_assert(sizeof(Entry) == 32, "the next release reads what this one leaves");
  static constexpr Duration kInUse = Duration::max();

  [[nodiscard]] std::size_t index_of(std::uint16_t port) const {
    return static_cast<std::size_t>(port - first_) / 2;
  }
  static off_t offset_of(int port) { return port / 2 * static_cast<off_t>(sizeof(Entry)); }
  void store(std::uint16_t port);

  int first_;
  std::vector<Entry> entries_;
  Descriptor file_;
};

}  // namespace tercet::rtp
