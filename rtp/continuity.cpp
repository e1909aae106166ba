#include "rtp/continuity.hpp"

#include <algorithm>

namespace tercet::rtp {
namespace {

constexpr int kLongestDropout = 3000;  // RFC 3550 §A.1.
constexpr std::size_t kDigestsKept = 256;
constexpr int kMostOvertaken = 8;
/// A series that still goes on this long after the announcement has not restarted.
constexpr Duration kRestartWindow = 2s;
/// No packet is this much later than the others. Where a restart is expected, the next two count.
constexpr Duration kLongestDetour = 10s;
constexpr Duration kLongDetour = 2s;
constexpr Duration kShortDetour = 200ms;
/// Sound or video of a former series takes over again once the new one has been quiet this long.
constexpr Duration kQuietSeries = 60ms;

std::uint16_t fingerprint_of(const Packet& packet) {
  const std::size_t hash = std::hash<std::string_view>()(as_text(packet.payload)) + packet.timestamp;
  return static_cast<std::uint16_t>(hash % 0xFFFF + 1);
}

}  // namespace

Continuity::Continuity(Medium medium) : medium_(medium), seen_(medium == Medium::text ? kDigestsKept : 0) {}

void Continuity::expect_restart(Time now) {
  if (current_.number == 0) return;
  announced_ = now;
  steady_ = false;
}

Continuity::Distance Continuity::measure(const Series& series, const Packet& packet, Time arrival) const {
  return {ahead(packet.sequence, series.sequence),
          Duration(1s) * ahead(packet.timestamp, series.timestamp) / clock_rate_, arrival - series.arrival};
}

bool Continuity::may_be_copy(std::uint32_t ssrc, std::uint16_t sequence, Time arrival) const {
  const auto has_had_it = [&](const Series& series) {
    const int step = ahead(sequence, series.sequence);
    return series.ssrc == ssrc && step <= 0 && step > -kMostOvertaken &&
           arrival - series.arrival < kLongDetour;
  };
  return has_had_it(current_) || std::ranges::any_of(former_, has_had_it);
}

Continuity::Series* Continuity::find_former(const Packet& packet, Time arrival) {
  const Distance own = measure(current_, packet, arrival);
  const bool same_source = packet.ssrc == current_.ssrc;
  for (Series& series : former_) {
    if (series.number == 0 || series.ssrc != packet.ssrc) continue;
    const Distance distance = measure(series, packet, arrival);
    const bool in_time = std::chrono::abs(distance.delay()) < (same_source ? kLongDetour : kLongestDetour);
    // Its timestamp tells which it belongs to, unless the clock has run on through the restart.
    const bool one_clock = std::chrono::abs(distance.delay() - own.delay()) < kShortDetour;
    const bool nearer =
        !same_source || (one_clock ? std::abs(distance.step) + 2 < std::abs(own.step)
                                   : std::chrono::abs(distance.delay()) < std::chrono::abs(own.delay()));
    if (in_time && nearer && std::cmp_less(std::abs(distance.step), kDigestsKept)) return &series;
  }
  return nullptr;
}

bool Continuity::leaps(const Distance& distance) const {
  if (distance.step > kLongestDropout || (medium_ == Medium::text && distance.advance < 0s)) return true;
  // Some senders' timestamps stand still, and so prove nothing.
  if (!announced_ || distance.advance == 0s) return false;
  // A short series ends at a number that the next reaches too, if its first packets are lost.
  const bool is_short = current_.span < kMostOvertaken;
  return (distance.step > 1 || is_short) &&
         std::chrono::abs(distance.delay()) > kLongDetour / (is_short ? 2 : 1);
}

bool Continuity::media_starts_over(const Distance& distance) {
  // Video is sent again on request, and its frames need not come in the order of their timestamps.
  const bool video = medium_ == Medium::video;
  if (distance.step < -kLongestDropout || distance.advance > (video ? kShortDetour : 0s)) return true;
  if (distance.delay() <= (video ? kLongDetour : kShortDetour)) return false;
  return announced_ || ++hopeless_in_a_row_ >= (video ? 32 : 3);
}

bool Continuity::text_starts_over(const Packet& packet, const Distance& distance) const {
  if (std::cmp_greater_equal(-distance.step, seen_.size()) || distance.advance > 0s) return true;
  const Seen& seen = seen_[packet.sequence % seen_.size()];
  if (seen.digest != 0 && seen.sequence == packet.sequence && seen.digest != fingerprint_of(packet))
    return true;
  const int before_first = -distance.step - current_.span;
  if (!announced_) return before_first > kMostOvertaken || distance.elapsed > kLongestDetour;
  // A phone that starts again may send the very same first packet.
  const bool at_start = before_first >= 0 && (distance.step < 0 || distance.elapsed > kShortDetour);
  const bool just_overtaken = current_.arrival > *announced_ && distance.delay() < 3 * kShortDetour;
  return (at_start && !just_overtaken) || distance.delay() > kLongDetour;
}

void Continuity::remember(const Packet& packet) {
  if (!seen_.empty()) seen_[packet.sequence % seen_.size()] = {packet.sequence, fingerprint_of(packet)};
}

Continuity::Verdict Continuity::begin(Packet& packet, Time arrival) {
  std::shift_right(former_.begin(), former_.end(), 1);
  former_[0] = current_;
  packet.series = current_.number + 1;
  current_ = {packet.series, packet.ssrc, packet.timestamp, packet.sequence, 0, arrival};
  announced_.reset();
  hopeless_in_a_row_ = 0;
  steady_ = false;
  std::ranges::fill(seen_, Seen());
  remember(packet);
  return packet.series == 1 ? Verdict::goes_on : Verdict::restarts;
}

Continuity::Verdict Continuity::examine(Packet& packet, bool leads, Time arrival) {
  packet.series = 0;
  if (current_.number == 0) return leads ? begin(packet, arrival) : Verdict::aside;
  if (Series* former = find_former(packet, arrival)) {
    const bool is_new = ahead(packet.sequence, former->sequence) > 0;
    // What seemed a restart was a stray packet or two.
    const bool outlasts = current_.span == 0 || arrival - current_.arrival > kQuietSeries;
    if (is_new && leads && outlasts && medium_ != Medium::text) {
      *former = {};
      return begin(packet, arrival);
    }
    if (is_new) former->take(packet, leads, arrival);
    packet.series = former->number;
    return Verdict::former;
  }

  const Distance distance = measure(current_, packet, arrival);
  if (!leads) {
    const int lowest = -static_cast<int>(kDigestsKept);
    if (packet.ssrc != current_.ssrc || distance.step < lowest || distance.step > kLongestDropout)
      return Verdict::aside;
  } else if (packet.ssrc != current_.ssrc || (distance.step > 0         ? leaps(distance)
                                              : medium_ == Medium::text ? text_starts_over(packet, distance)
                                                                        : media_starts_over(distance))) {
    return begin(packet, arrival);
  }
  packet.series = current_.number;
  if (leads) remember(packet);
  if (distance.step <= 0) {
    steady_ = false;
    return Verdict::goes_on;
  }
  current_.take(packet, leads, arrival);
  hopeless_in_a_row_ = 0;
  if (announced_ && leads && arrival > *announced_ + kRestartWindow) announced_.reset();
  steady_ = !announced_ && medium_ != Medium::text;
  return Verdict::goes_on;
}

}  // namespace tercet::rtp
