#include "rtp/text/loss_ledger.hpp"

#include <algorithm>
#include <utility>

namespace tercet::rtp {
namespace {

/// A block and its copies leave at most this far apart: 330 ms in RFC 9071, and 500 ms under congestion.
constexpr std::int64_t kCopyIntervalMs = 520;
constexpr std::int64_t kRememberMs = 5000;
constexpr std::size_t kMaxGaps = 128;

/// One interval more than a block's own packets span, since one in between may have been cleared.
std::int64_t reach(int copies) { return (copies + 1) * kCopyIntervalMs; }

}  // namespace

int LossLedger::Gap::uncleared() const { return std::max(missing - static_cast<int>(recovered.size()), 0); }

void LossLedger::open(StreamPosition before, StreamPosition after, Time now) {
  std::erase_if(gaps_, [&](const Gap& gap) {
    return gap.due == kNever && before.timestamp - gap.after.timestamp > kRememberMs;
  });
  if (gaps_.size() == kMaxGaps) {
    overflowed_ = true;
    gaps_.erase(gaps_.begin());
  }
  gaps_.push_back(
      {before, after, now + kReorderWait, static_cast<int>(after.sequence - before.sequence - 1), {}});
}

void LossLedger::arrived_late(StreamPosition packet) {
  for (Gap& gap : gaps_) {
    if (packet.sequence <= gap.before.sequence || packet.sequence >= gap.after.sequence) continue;
    --gap.missing;
    std::erase(gap.recovered, packet.timestamp);
  }
}

void LossLedger::recovered(std::int64_t timestamp) {
  for (Gap& gap : gaps_) {
    const bool inside = timestamp > gap.before.timestamp && timestamp < gap.after.timestamp;
    if (inside && gap.uncleared() > 0) gap.recovered.push_back(timestamp);
  }
}

int LossLedger::uncleared(std::int64_t after, std::int64_t before, std::int64_t timestamp) const {
  int count = 0;
  for (const Gap& gap : gaps_) {
    const bool between = gap.after.sequence > after + 1 && gap.before.sequence < before - 1;
    if (between && gap.before.timestamp < timestamp) count += gap.uncleared();
  }
  return count;
}

int LossLedger::uncleared_shortly_before(std::int64_t timestamp, int copies) const {
  int count = 0;
  for (const Gap& gap : gaps_)
    count += gap.after.timestamp >= timestamp - reach(copies) ? gap.uncleared() : 0;
  return count;
}

void LossLedger::settle(std::int64_t before) {
  std::erase_if(gaps_, [&](const Gap& gap) { return gap.after.sequence <= before; });
}

bool LossLedger::judge(Time now, int copies) {
  bool mark = std::exchange(overflowed_, false);
  for (auto gap = gaps_.begin(); gap != gaps_.end(); ++gap) {
    if (gap->due == kNever) continue;
    if (gap->due > now) break;
    gap->due = kNever;
    const std::int64_t since = gap->before.timestamp - reach(copies);
    const auto first =
        std::find_if(gaps_.begin(), gap, [&](const Gap& other) { return other.after.timestamp >= since; });
    int count = 0;
    std::for_each(first, gap + 1, [&](const Gap& other) { count += other.uncleared(); });
    if (count <= copies) continue;
    mark = true;
    std::for_each(first, gap + 1, [](Gap& other) { other.missing = 0; });
  }
  return mark;
}

Time LossLedger::deadline() const {
  Time earliest = kNever;
  for (const Gap& gap : gaps_) earliest = std::min(earliest, gap.due);
  return earliest;
}

}  // namespace tercet::rtp
