#include "mixer/engine/phases.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

/// A phase fills to this before the next is used, since each in use costs 50 wake-ups a second.
constexpr Duration kWorkPerPhase = 1500us;
/// Where each phase begins in the period. Those used first are far apart.
constexpr std::array kOffsets{0ms, 10ms, 4ms, 14ms, 8ms, 18ms, 2ms, 12ms, 6ms, 16ms};
/// Rooms are read, mixed and sent in groups so small that their sockets are still in the cache for the send.
constexpr std::size_t kLegsPerGroup = 15;
constexpr Duration kLate = 10ms;
/// A shard this far behind has its rooms take short cuts for a while.
constexpr Duration kFarBehind = 60ms;
constexpr Duration kHurry = 3s;
/// Ticks missed in a stall up to this long are made up at once, so that no audio is lost.
constexpr Duration kLongestCatchUp = 200ms;

}  // namespace

std::size_t Phases::choose(Time now) {
  auto* phase = std::ranges::find_if(phases_, [](const Phase& each) { return each.work < kWorkPerPhase; });
  if (phase == phases_.end()) phase = std::ranges::min_element(phases_, {}, &Phase::work);
  const auto index = static_cast<std::size_t>(phase - phases_.begin());
  if (phase->members.empty())
    phase->next_tick = now - (now.time_since_epoch() - kOffsets[index]) % kTick + kTick;
  return index;
}

void Phases::set(Place& place, Room& room, RoomId id, std::span<const rtp::BatchIo::Slot> sockets, Time now) {
  if (!place && sockets.empty()) return;
  if (!place) phases_[place.emplace(choose(now))].members.push_back({&room, id});
  Phase& phase = phases_[*place];
  auto member = phase.members.begin();
  auto first = phase.sockets.begin();
  for (; member->room != &room; ++member) first += static_cast<std::ptrdiff_t>(member->sockets);
  first = phase.sockets.erase(
      first, first + static_cast<std::ptrdiff_t>(std::exchange(member->sockets, sockets.size())));
  phase.sockets.insert(first, sockets.begin(), sockets.end());
  phase.work -= std::exchange(member->work, sockets.empty() ? 0s : room.expected_work());
  phase.work += member->work;
  if (!sockets.empty()) return;
  phase.members.erase(member);
  if (phase.members.empty()) phase.next_tick = kNever;
  place.reset();
}

Time Phases::deadline() const { return std::ranges::min_element(phases_, {}, &Phase::next_tick)->next_tick; }

const std::vector<RoomId>& Phases::tick(Time now) {
  changed_.clear();
  Phase& phase = *std::ranges::min_element(phases_, {}, &Phase::next_tick);
  if (phase.next_tick > now) return changed_;
  if (now - phase.next_tick > kLate) counters_.late_ticks.add();
  if (now - phase.next_tick > kFarBehind) hurry_until_ = now + kHurry;
  if (now - phase.next_tick > kLongestCatchUp) {
    const std::int64_t skipped = (now - phase.next_tick) / kTick;
    counters_.skipped_ticks.add(static_cast<std::uint64_t>(skipped));
    phase.next_tick += skipped * kTick;
  }
  const rtp::ClockReading clocks;
  std::span<const rtp::BatchIo::Slot> sockets = phase.sockets;
  for (std::span<const Member> rest = phase.members; !rest.empty();) {
    std::size_t rooms = 0;
    std::size_t legs = 0;
    while (rooms < rest.size() && legs < kLegsPerGroup) legs += rest[rooms++].sockets;
    const auto group = rest.first(rooms);
    for (const bool deep : {false, true}) {
      for (const Member& member : group) member.room->prefetch(deep);
    }
    batch_.collect(sockets.first(legs), clocks);
    for (const Member& member : group) {
      if (member.room->tick(phase.next_tick, now < hurry_until_)) changed_.push_back(member.id);
    }
    rest = rest.subspan(rooms);
    sockets = sockets.subspan(legs);
  }
  batch_.flush();
  phase.next_tick += kTick;
  counters_.ticks.add();
  return changed_;
}

}  // namespace tercet::mixer
