// The rooms of one thread, with their sockets and timers. Nothing here is shared but the counters.
#pragma once

#include <set>
#include <unordered_map>

#include "mixer/engine/leg_tape.hpp"
#include "mixer/engine/load_meter.hpp"
#include "mixer/engine/messages.hpp"
#include "mixer/engine/naps.hpp"
#include "mixer/engine/phases.hpp"
#include "mixer/engine/stream_sockets.hpp"
#include "mixer/engine/video_worker.hpp"

namespace tercet::mixer {

struct ShardCounters : TickCounters {
  Counters media;
  CompositorCounters video;
  rtp::Counter dropped_events;
  rtp::Counter floods;                  ///< Times that a socket was left unread for a while.
  std::atomic<float> load{0};           ///< As a share of a core.
  std::atomic<Time> heartbeat{Time()};  ///< Renewed at least once a second.
};

struct ShardSettings {
  RoomSettings rooms;
  rtp::IoMode io = rtp::IoMode::automatic;
  bool segmentation_offload = true;
  std::size_t max_sockets = 1024;
  std::uint64_t seed = 0;
  std::shared_ptr<Tape> tape;
};

class Shard {
 public:
  /// `emit` queues an event, and `notify` has the queue read.
  Shard(rtp::Loop& loop, ShardSettings settings, ShardCounters& counters, std::function<void(Event)> emit,
        std::function<void()> notify);

  void apply(Command command);
  [[nodiscard]] rtp::IoMode io_mode() const { return batch_->mode(); }

 private:
  struct Hosted;
  using Timers = std::set<std::pair<Time, Hosted*>>;

  struct Hosted {
    Hosted(RoomId room_id, const RoomSettings& settings, std::uint64_t seed, Counters& counters,
           Room::Tell tell, Room::Submit submit)
        : id(room_id), room(settings, seed, counters, std::move(tell), std::move(submit)) {}

    RoomId id;
    std::map<LegId, rtp::PerStream<std::unique_ptr<StreamSockets>>> streams;
    Room room;
    Timers::iterator timer;
    Phases::Place phase;  ///< While it has audio and is not dozing.
    bool dozing = false;
  };

  Hosted& host(RoomId id);
  /// Null if the shard has no tape.
  LegTape* tape_of(LegId leg);
  void tape(const Command& command);
  void tell(RoomId room, const Notice& notice);
  void open(Hosted& hosted, LegId leg, Command::Open open);
  void configure(Hosted& hosted, LegId leg, const rtp::StreamConfig& config, Time now);
  static void drain_text(Hosted& hosted, LegId leg);
  void close(Hosted& hosted, LegId leg, rtp::StreamKey stream, Time now);
  /// Call after the room's audio streams have changed, or whether it is dozing.
  void schedule(Hosted& hosted, Time now);
  /// Call after anything has happened in a room.
  void settle(Hosted& hosted);
  void on_video(const VideoResult& result);
  void on_alarm();
  void prepare_to_sleep();

  rtp::Loop& loop_;
  ShardSettings settings_;
  ShardCounters& counters_;
  std::function<void(Event)> emit_;
  std::function<void()> notify_;
  std::size_t untold_ = 0;  ///< Events that can wait, since the last notify.
  Time last_notify_;
  std::mt19937_64 seeds_;
  std::unique_ptr<rtp::BatchIo> batch_;
  rtp::Bursts bursts_;
  Phases phases_;
  Timers timers_;
  VideoWorker video_worker_;
  std::unordered_map<LegId, LegTape> tapes_;
  std::unordered_map<RoomId, Hosted> rooms_;
  std::uint64_t marks_reported_ = 0;
  Naps naps_;
  LoadMeter load_;
  std::vector<StreamSockets*> resting_;
  Time rest_ends_ = kNever;
  rtp::Alarm alarm_;
  rtp::Handle before_sleep_;
};

}  // namespace tercet::mixer
