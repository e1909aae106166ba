#include "mixer/engine/shard.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

/// A phase fills to this many legs before the next is used, since each phase in use costs 50 wake-ups a
/// second.
constexpr std::size_t kLegsPerPhase = 384;
/// Rooms are read, mixed and sent in groups so small that their sockets are still in the cache for the send.
constexpr std::size_t kLegsPerGroup = 15;
constexpr Duration kLate = 10ms;
/// Ticks missed in a stall up to this long are made up at once, so that no audio is lost.
constexpr Duration kLongestCatchUp = 200ms;
/// Timers other than the tick are rounded up to this grid, to share wake-ups.
constexpr Duration kTimerGrid = 5ms;

Time on_grid(Time time) {
  if (time == kNever) return time;
  return Time((std::max(time, Time()).time_since_epoch() + kTimerGrid - 1ns) / kTimerGrid * kTimerGrid);
}

}  // namespace

auto Shard::Phase::find(const Room& room)
    -> std::pair<std::vector<Member>::iterator, std::vector<rtp::BatchIo::Slot>::iterator> {
  auto end = sockets.begin();
  for (auto member = members.begin();; ++member) {
    end += static_cast<std::ptrdiff_t>(member->sockets);
    if (member->room == &room) return {member, end};
  }
}

Shard::Shard(rtp::Loop& loop, ShardSettings settings, ShardCounters& counters,
             std::function<void(Event)> emit)
    : loop_(loop),
      settings_(std::move(settings)),
      counters_(counters),
      emit_(std::move(emit)),
      seeds_(settings_.seed),
      batch_(rtp::make_batch_io(settings_.io, settings_.max_sockets)),
      video_worker_(loop, counters.video, [this](const VideoResult& result) { on_video(result); }),
      alarm_(loop, [this] { on_alarm(); }),
      before_sleep_(rtp::Handle::before_sleep(loop, [this] { prepare_to_sleep(); })) {
  counters_.heartbeat.store(Clock::now(), std::memory_order_relaxed);
}

Shard::Hosted& Shard::host(RoomId id) {
  const auto [entry, added] = rooms_.try_emplace(
      id, id, settings_.rooms, seeds_(), counters_.media,
      [this, id](const Notice& notice) { emit_({id, notice}); },
      [this, id](VideoJob job) {
        job.room = id;
        return video_worker_.submit(std::move(job));
      });
  if (added) entry->second.timer = timers_.emplace(kNever, &entry->second).first;
  return entry->second;
}

void Shard::apply(Command command) {
  const Time now = Clock::now();
  Hosted& hosted = host(command.leg.room);
  const LegId leg = command.leg.leg;
  if (auto* joining = std::get_if<Command::Join>(&command.action)) {
    hosted.room.join(leg, std::move(joining->identity), now);
  } else if (std::holds_alternative<Command::Swap>(command.action)) {
    hosted.room.swap_device(leg);
  } else if (auto* naming = std::get_if<Command::Identify>(&command.action)) {
    hosted.room.identify(leg, std::move(naming->identity), now);
  } else if (std::holds_alternative<Command::Refresh>(command.action)) {
    hosted.room.refresh_video(leg, now);
  } else if (auto* opening = std::get_if<Command::Open>(&command.action)) {
    open(hosted, leg, std::move(*opening));
  } else if (const auto* change = std::get_if<Command::Configure>(&command.action)) {
    configure(hosted, leg, change->config, now);
  } else if (const auto* closing = std::get_if<Command::Close>(&command.action)) {
    close(hosted, leg, closing->stream, now);
  } else {
    for (const rtp::StreamKey stream : rtp::kStreams) close(hosted, leg, stream, now);
    hosted.streams.erase(leg);
    hosted.room.leave(leg, now);
  }
  settle(hosted);
  if (!hosted.room.empty()) return;
  timers_.erase(hosted.timer);
  rooms_.erase(command.leg.room);
}

void Shard::open(Hosted& hosted, LegId leg, Command::Open open) {
  const rtp::Medium medium = open.stream.medium;
  hosted.streams[leg][open.stream] = std::make_unique<StreamSockets>(std::move(open.sockets), medium, *batch_,
                                                                     [this, &hosted, medium](Time now) {
                                                                       hosted.room.received(medium, now);
                                                                       settle(hosted);
                                                                     });
}

void Shard::configure(Hosted& hosted, LegId leg, const rtp::StreamConfig& config, Time now) {
  StreamSockets& sockets = *hosted.streams[leg][config.key()];
  const bool had_slot = sockets.slot().has_value();
  sockets.start(loop_, hosted.room.configure(leg, sockets, config, now));
  if (const auto slot = sockets.slot(); slot && !had_slot) add_audio(hosted, *slot, now);
}

void Shard::add_audio(Hosted& hosted, rtp::BatchIo::Slot slot, Time now) {
  if (hosted.phase == nullptr) {
    auto* phase =
        std::ranges::find_if(phases_, [](const Phase& each) { return each.sockets.size() < kLegsPerPhase; });
    if (phase == phases_.end())
      phase = std::ranges::min_element(phases_, {}, [](const Phase& each) { return each.sockets.size(); });
    if (phase->members.empty()) {
      const Duration offset = kTick * (phase - phases_.begin()) / static_cast<int>(kPhases);
      phase->next_tick = now - (now.time_since_epoch() - offset) % kTick + kTick;
    }
    phase->members.push_back({&hosted.room, 0});
    hosted.phase = phase;
  }
  const auto [member, end] = hosted.phase->find(hosted.room);
  ++member->sockets;
  hosted.phase->sockets.insert(end, slot);
}

void Shard::close(Hosted& hosted, LegId leg, rtp::StreamKey stream, Time now) {
  std::unique_ptr<StreamSockets>& sockets = hosted.streams[leg][stream];
  if (!sockets) return;
  sockets->drain();
  hosted.room.close(leg, stream, now);
  if (const auto slot = sockets->slot()) {
    Phase& phase = *hosted.phase;
    const auto member = phase.find(hosted.room).first;
    std::erase(phase.sockets, *slot);
    if (--member->sockets == 0) {
      phase.members.erase(member);
      hosted.phase = nullptr;
    }
    if (phase.members.empty()) phase.next_tick = kNever;
  }
  sockets.reset();
}

void Shard::settle(Hosted& hosted) {
  if (const Time due = on_grid(hosted.room.deadline()); due != hosted.timer->first) {
    auto node = timers_.extract(hosted.timer);  // Reusing the node saves an allocation.
    node.value().first = due;
    hosted.timer = timers_.insert(std::move(node)).position;
  }
  const std::uint64_t marks =
      counters_.media.text_marks_received.get() + counters_.media.text_marks_dropped.get();
  if (std::exchange(marks_reported_, marks) != marks) emit_({hosted.id, {Notice::Kind::text_lost}});
}

void Shard::on_video(const VideoResult& result) {
  const auto found = rooms_.find(result.room);
  if (found == rooms_.end()) return;
  found->second.room.on_video(result, Clock::now());
  settle(found->second);
}

void Shard::tick(Phase& phase, Time now) {
  if (now - phase.next_tick > kLate) counters_.late_ticks.add();
  if (now - phase.next_tick > kLongestCatchUp) {
    const std::int64_t skipped = (now - phase.next_tick) / kTick;
    counters_.skipped_ticks.add(static_cast<std::uint64_t>(skipped));
    phase.next_tick += skipped * kTick;
  }
  const rtp::ClockReading clocks;
  std::span<const rtp::BatchIo::Slot> sockets = phase.sockets;
  for (std::span<const Phase::Member> rest = phase.members; !rest.empty();) {
    std::size_t rooms = 0;
    std::size_t legs = 0;
    while (rooms < rest.size() && legs < kLegsPerGroup) legs += rest[rooms++].sockets;
    const auto group = rest.first(rooms);
    for (const bool deep : {false, true}) {
      for (const Phase::Member& member : group) member.room->prefetch(deep);
    }
    batch_->collect(sockets.first(legs), clocks);
    for (const Phase::Member& member : group) member.room->tick(phase.next_tick);
    rest = rest.subspan(rooms);
    sockets = sockets.subspan(legs);
  }
  batch_->flush();
  phase.next_tick += kTick;
  counters_.ticks.add();
}

void Shard::on_alarm() {
  const Time now = Clock::now();
  counters_.heartbeat.store(now, std::memory_order_relaxed);
  // One tick per phase and turn of the loop: a shard that is behind still serves text and commands.
  for (Phase& phase : phases_) {
    if (phase.next_tick <= now) tick(phase, now);
  }
  for (std::size_t left = timers_.size(); left > 0 && timers_.begin()->first <= now; --left) {
    Hosted& hosted = *timers_.begin()->second;
    hosted.room.advance(now);
    settle(hosted);
  }
}

void Shard::prepare_to_sleep() {
  batch_->flush();
  Time wake = counters_.heartbeat.load(std::memory_order_relaxed) + 1s;
  for (const Phase& phase : phases_) wake = std::min(wake, phase.next_tick);
  if (!timers_.empty()) wake = std::min(wake, timers_.begin()->first);
  alarm_.set(wake);
}

}  // namespace tercet::mixer
