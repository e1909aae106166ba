#include "mixer/engine/shard.hpp"

#include <algorithm>
#include <thread>

namespace tercet::mixer {
namespace {

/// Timers other than the tick are rounded up to this grid, to share wake-ups.
constexpr Duration kTimerGrid = 5ms;
/// Events that can wait wake the control thread no more often than this, unless so many have come.
constexpr Duration kNotifySpacing = 50ms;
constexpr std::size_t kMostUntold = 256;
/// For a socket that is being flooded.
constexpr Duration kRest = 50ms;

}  // namespace

Shard::Shard(rtp::Loop& loop, ShardSettings settings, ShardCounters& counters,
             std::function<void(Event)> emit, std::function<void()> notify)
    : loop_(loop),
      settings_(std::move(settings)),
      counters_(counters),
      emit_(std::move(emit)),
      notify_(std::move(notify)),
      seeds_(settings_.seed),
      batch_(rtp::make_batch_io(settings_.io, settings_.max_sockets)),
      bursts_(settings_.segmentation_offload),
      phases_(*batch_, counters),
      video_worker_(loop, counters.video, [this](const VideoResult& result) { on_video(result); }),
      alarm_(loop, [this] { on_alarm(); }),
      before_sleep_(rtp::Handle::before_sleep(loop, [this] { prepare_to_sleep(); })) {
  counters_.heartbeat.store(Clock::now(), std::memory_order_relaxed);
}

Shard::Hosted& Shard::host(RoomId id) {
  const auto [entry, added] = rooms_.try_emplace(
      id, id, settings_.rooms, seeds_(), counters_.media,
      [this, id](const Notice& notice) { tell(id, notice); },
      [this, id](VideoJob job) {
        job.room = id;
        return video_worker_.submit(std::move(job));
      });
  if (added) entry->second.timer = timers_.emplace(kNever, &entry->second).first;
  return entry->second;
}

LegTape* Shard::tape_of(LegId leg) {
  const auto found = tapes_.find(leg);
  return found != tapes_.end() ? &found->second : nullptr;
}

void Shard::tape(const Command& command) {
  LegTape& leg = tapes_.try_emplace(command.leg.leg, *settings_.tape, command.leg).first->second;
  if (const auto* record = std::get_if<Command::Record>(&command.action)) leg.turn(record->on);
  if (const auto* opening = std::get_if<Command::Open>(&command.action))
    leg.open(opening->stream, opening->local);
  if (const auto* routing = std::get_if<Routing>(&command.action)) leg.route(*routing);
  if (const auto* remark = std::get_if<Remark>(&command.action)) leg.note(*remark);
}

void Shard::tell(RoomId room, const Notice& notice) {
  if (LegTape* taped = tape_of(notice.leg)) taped->note(notice);
  emit_({room, notice});
  if (notice.can_wait() && ++untold_ < kMostUntold) return;
  untold_ = 0;
  notify_();
}

void Shard::apply(Command command) {
  const Time now = Clock::now();
  Hosted& hosted = host(command.leg.room);
  const LegId leg = command.leg.leg;
  if (settings_.tape) tape(command);
  if (auto* joining = std::get_if<Command::Join>(&command.action)) {
    hosted.room.join(leg, std::move(joining->identity), now);
  } else if (std::holds_alternative<Command::Swap>(command.action)) {
    drain_text(hosted, leg);
    hosted.room.swap_device(leg, now);
  } else if (const auto* step = std::get_if<Exchange>(&command.action)) {
    hosted.room.on_exchange(leg, *step, now);
  } else if (const auto* pressed = std::get_if<Command::Press>(&command.action)) {
    hosted.room.press(leg, pressed->key, pressed->length, now);
  } else if (const auto* parting = std::get_if<Command::Part>(&command.action)) {
    drain_text(hosted, leg);
    hosted.room.part(leg, parting->longest, now);
  } else if (auto* naming = std::get_if<Command::Identify>(&command.action)) {
    hosted.room.identify(leg, std::move(naming->identity), now);
  } else if (auto* routing = std::get_if<Routing>(&command.action)) {
    hosted.room.route(leg, std::move(*routing), now);
  } else if (const auto* remark = std::get_if<Remark>(&command.action)) {
    hosted.room.remark(leg, *remark, now);
  } else if (const auto* typed = std::get_if<Command::Type>(&command.action)) {
    hosted.room.type(leg, typed->text, now);
  } else if (std::holds_alternative<Command::Watch>(command.action)) {
    hosted.room.watch(leg, now);
  } else if (std::holds_alternative<Command::Refresh>(command.action)) {
    hosted.room.refresh_video(leg, now);
  } else if (auto* opening = std::get_if<Command::Open>(&command.action)) {
    open(hosted, leg, std::move(*opening));
  } else if (const auto* change = std::get_if<Command::Configure>(&command.action)) {
    configure(hosted, leg, change->config, now);
  } else if (const auto* closing = std::get_if<Command::Close>(&command.action)) {
    close(hosted, leg, closing->stream, now);
  } else if (std::holds_alternative<Command::Leave>(command.action)) {
    for (const rtp::StreamKey stream : rtp::kStreams) close(hosted, leg, stream, now);
    hosted.streams.erase(leg);
    hosted.room.leave(leg, now);
    tapes_.erase(leg);
  }
  if (hosted.dozing && !hosted.room.dozing()) schedule(hosted, now);
  settle(hosted);
  if (!hosted.room.empty()) return;
  timers_.erase(hosted.timer);
  rooms_.erase(command.leg.room);
}

void Shard::open(Hosted& hosted, LegId leg, Command::Open open) {
  const rtp::Medium medium = open.stream.medium;
  const auto on_read = [this, &hosted, medium](Time now) {
    hosted.room.received(medium, now);
    bursts_.flush();
    naps_.on_read(now);
    if (hosted.dozing && !hosted.room.dozing()) schedule(hosted, now);
    settle(hosted);
  };
  const auto on_flood = [this](StreamSockets& sockets, Time now) {
    counters_.floods.add();
    resting_.push_back(&sockets);
    rest_ends_ = std::min(rest_ends_, now + kRest);
  };
  const auto on_peer = [this, port = open.sockets.port](rtp::Strays::Mark peer) {
    emit_({.found = Event::PeerFound{port, peer}});
    notify_();
  };
  hosted.streams[leg][open.stream] = std::make_unique<StreamSockets>(std::move(open.sockets), medium, *batch_,
                                                                     bursts_, on_read, on_flood, on_peer);
}

void Shard::configure(Hosted& hosted, LegId leg, const rtp::StreamConfig& config, Time now) {
  StreamSockets& sockets = *hosted.streams[leg][config.key()];
  rtp::Session& session = hosted.room.configure(leg, sockets, config, now);
  if (LegTape* taped = tape_of(leg)) taped->configure(config, session);
  sockets.start(loop_, session);
  if (sockets.slot()) schedule(hosted, now);
}

void Shard::schedule(Hosted& hosted, Time now) {
  hosted.dozing = hosted.room.dozing();
  std::vector<rtp::BatchIo::Slot> slots;
  for (const auto& [leg, streams] : hosted.streams) {
    StreamSockets* audio = streams[rtp::Medium::audio].get();
    if (audio == nullptr || !audio->slot()) continue;
    audio->wake_for_rtp(loop_, hosted.dozing);
    if (!hosted.dozing) slots.push_back(*audio->slot());
  }
  phases_.set(hosted.phase, hosted.room, hosted.id, slots, now);
}

void Shard::drain_text(Hosted& hosted, LegId leg) {
  if (StreamSockets* sockets = hosted.streams[leg][rtp::Medium::text].get()) sockets->drain();
}

void Shard::close(Hosted& hosted, LegId leg, rtp::StreamKey stream, Time now) {
  std::unique_ptr<StreamSockets>& sockets = hosted.streams[leg][stream];
  if (!sockets) return;
  LegTape* taped = tape_of(leg);
  if (stream.medium == rtp::Medium::text || (taped != nullptr && taped->on())) sockets->drain();
  if (taped != nullptr) taped->close(stream);
  hosted.room.close(leg, stream, now);
  std::erase(resting_, sockets.get());
  sockets.reset();
  if (stream.medium == rtp::Medium::audio) schedule(hosted, now);
}

void Shard::settle(Hosted& hosted) {
  if (const Time due = round_up(hosted.room.deadline(), kTimerGrid); due != hosted.timer->first) {
    auto node = timers_.extract(hosted.timer);  // Reusing the node saves an allocation.
    node.value().first = due;
    hosted.timer = timers_.insert(std::move(node)).position;
  }
  const std::uint64_t marks =
      counters_.media.text_marks_received.get() + counters_.media.text_marks_dropped.get();
  if (std::exchange(marks_reported_, marks) != marks) tell(hosted.id, {Notice::Kind::text_lost});
}

void Shard::on_video(const VideoResult& result) {
  const auto found = rooms_.find(result.room);
  if (found == rooms_.end()) return;
  found->second.room.on_video(result, Clock::now());
  settle(found->second);
}

void Shard::on_alarm() {
  const Time now = Clock::now();
  counters_.heartbeat.store(now, std::memory_order_relaxed);
  counters_.load.store(load_.update(now, counters_.ticks.get(), counters_.late_ticks.get()),
                       std::memory_order_relaxed);
  naps_.on_alarm(now);
  if (now >= rest_ends_) {
    for (StreamSockets* sockets : resting_) sockets->resume(loop_);
    resting_.clear();
    rest_ends_ = kNever;
  }
  // One phase per turn of the loop: a shard that is behind still serves text, video and commands.
  for (const RoomId id : phases_.tick(now)) {
    if (rooms_.at(id).room.dozing()) schedule(rooms_.at(id), now);
    settle(rooms_.at(id));
  }
  for (std::size_t left = timers_.size(); left > 0 && timers_.begin()->first <= now; --left) {
    Hosted& hosted = *timers_.begin()->second;
    hosted.room.advance(now);
    settle(hosted);
  }
}

void Shard::prepare_to_sleep() {
  batch_->flush();
  bursts_.flush();
  Time wake = std::min(counters_.heartbeat.load(std::memory_order_relaxed) + 1s,
                       std::min(phases_.deadline(), rest_ends_));
  if (!timers_.empty()) wake = std::min(wake, timers_.begin()->first);
  if (const Time now = untold_ > 0 ? Clock::now() : Time(); now >= last_notify_ + kNotifySpacing) {
    untold_ = 0;
    last_notify_ = now;
    notify_();
  }
  if (untold_ > 0) wake = std::min(wake, last_notify_ + kNotifySpacing);
  alarm_.set(wake);
  if (const std::optional<Time> until = naps_.until()) std::this_thread::sleep_until(std::min(*until, wake));
}

}  // namespace tercet::mixer
