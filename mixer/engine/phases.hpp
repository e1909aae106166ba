// When each of a shard's rooms ticks. The period has several phases, each with about 1.5 ms of work, so that
// packets do not leave in one burst and text and video wait no longer than that.
#pragma once

#include "mixer/room/room.hpp"
#include "rtp/io/batch.hpp"

namespace tercet::mixer {

struct TickCounters {
  rtp::Counter ticks;
  rtp::Counter late_ticks;     ///< Begun more than 10 ms late.
  rtp::Counter skipped_ticks;  ///< Given up after a stall.
};

class Phases {
 public:
  /// A room's place. Its owner keeps it.
  using Place = std::optional<std::size_t>;

  Phases(rtp::BatchIo& batch, TickCounters& counters) : batch_(batch), counters_(counters) {}

  /// Adds the room or changes its audio sockets; with none it is removed.
  void set(Place& place, Room& room, RoomId id, std::span<const rtp::BatchIo::Slot> sockets, Time now);

  /// Ticks the phase that is longest overdue, if any is. Returns the rooms that began to doze, or whose
  /// deadline may have moved.
  const std::vector<RoomId>& tick(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  struct Member {
    Room* room;
    RoomId id;
    std::size_t sockets;
    Duration work;
  };
  struct Phase {
    std::vector<Member> members;
    std::vector<rtp::BatchIo::Slot> sockets;  ///< Room by room.
    Duration work{};
    Time next_tick = kNever;
  };

  std::size_t choose(Time now);

  rtp::BatchIo& batch_;
  TickCounters& counters_;
  std::array<Phase, 10> phases_;
  Time hurry_until_;
  std::vector<RoomId> changed_;
};

}  // namespace tercet::mixer
