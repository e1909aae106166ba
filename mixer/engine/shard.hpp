// The rooms of one thread, with their sockets and timers. Nothing here is shared but the counters.
#pragma once

#include <set>
#include <unordered_map>

#include "mixer/engine/messages.hpp"
#include "mixer/engine/stream_sockets.hpp"
#include "mixer/engine/video_worker.hpp"
#include "mixer/room/room.hpp"

namespace tercet::mixer {

struct ShardCounters {
  Counters media;
  CompositorCounters video;
  rtp::Counter ticks;
  rtp::Counter late_ticks;     ///< Begun more than 10 ms late.
  rtp::Counter skipped_ticks;  ///< Given up after a stall.
  rtp::Counter dropped_events;
  std::atomic<Time> heartbeat{Time()};  ///< Renewed at least once a second.
};

struct ShardSettings {
  RoomSettings rooms;
  rtp::IoMode io = rtp::IoMode::automatic;
  std::size_t max_sockets = 1024;
  std::uint64_t seed = 0;
};

class Shard {
 public:
  Shard(rtp::Loop& loop, ShardSettings settings, ShardCounters& counters, std::function<void(Event)> emit);

  void apply(Command command);
  [[nodiscard]] rtp::IoMode io_mode() const { return batch_->mode(); }

 private:
  /// Rooms tick in one of several phases of the period, so that their packets do not leave in one burst.
  static constexpr std::size_t kPhases = 4;

  struct Hosted;
  using Timers = std::set<std::pair<Time, Hosted*>>;

  struct Phase {
    struct Member {
      Room* room;
      std::size_t sockets;
    };

    /// Where a room is among the members, and where its sockets end.
    std::pair<std::vector<Member>::iterator, std::vector<rtp::BatchIo::Slot>::iterator> find(
        const Room& room);

    std::vector<Member> members;
    std::vector<rtp::BatchIo::Slot> sockets;  ///< Room by room.
    Time next_tick = kNever;
  };
  struct Hosted {
    Hosted(RoomId room_id, const RoomSettings& settings, std::uint64_t seed, Counters& counters,
           Room::Tell tell, Room::Submit submit)
        : id(room_id), room(settings, seed, counters, std::move(tell), std::move(submit)) {}

    RoomId id;
    std::map<LegId, rtp::PerStream<std::unique_ptr<StreamSockets>>> streams;
    Room room;
    Timers::iterator timer;
    Phase* phase = nullptr;  ///< While it has audio.
  };

  Hosted& host(RoomId id);
  void open(Hosted& hosted, LegId leg, Command::Open open);
  void configure(Hosted& hosted, LegId leg, const rtp::StreamConfig& config, Time now);
  void close(Hosted& hosted, LegId leg, rtp::StreamKey stream, Time now);
  void add_audio(Hosted& hosted, rtp::BatchIo::Slot slot, Time now);
  /// Call after anything has happened in a room.
  void settle(Hosted& hosted);
  void on_video(const VideoResult& result);
  void on_alarm();
  void tick(Phase& phase, Time now);
  void prepare_to_sleep();

  rtp::Loop& loop_;
  ShardSettings settings_;
  ShardCounters& counters_;
  std::function<void(Event)> emit_;
  std::mt19937_64 seeds_;
  std::unique_ptr<rtp::BatchIo> batch_;
  std::array<Phase, kPhases> phases_;
  Timers timers_;
  VideoWorker video_worker_;
  std::unordered_map<RoomId, Hosted> rooms_;
  std::uint64_t marks_reported_ = 0;
  rtp::Alarm alarm_;
  rtp::Handle before_sleep_;
};

}  // namespace tercet::mixer
