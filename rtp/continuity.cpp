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
  return static_cast<std::uint16_t>(hash);
}

/// Series that begin with the same number begin at different places.
std::size_t slot_of(std::uint32_t series, std::uint16_t sequence) {
  return (sequence + series * kDigestsKept / Continuity::kMaxSeries) % kDigestsKept;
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

bool Continuity::differs_from_seen(const Series& series, const Packet& packet) const {
  if (seen_.empty()) return false;
  const Seen& seen = seen_[slot_of(series.number, packet.sequence)];
  return seen.series == series.number && seen.sequence == packet.sequence &&
         seen.digest != fingerprint_of(packet);
}

bool Continuity::belongs_to(const Series& former, const Packet& packet, Time arrival) const {
  if (former.number == 0 || former.ssrc != packet.ssrc) return false;
  const Distance distance = measure(former, packet, arrival);
  if (std::cmp_greater_equal(std::abs(distance.step), kDigestsKept)) return false;
  const bool same_source = packet.ssrc == current_.ssrc;
  // Under an SSRC of its own, a series may go on beside the present one.
  if (!same_source && distance.step > 0) return std::chrono::abs(distance.delay()) < kLongestDetour;
  if (std::chrono::abs(distance.delay()) > kLongDetour) return false;
  if (distance.step <= 0 && differs_from_seen(former, packet)) return false;
  if (!same_source) return distance.step > -kMostOvertaken;
  // Its timestamp tells: it is from before the restart, on the same clock or on a clock that fits it better.
  const Distance own = measure(current_, packet, arrival);
  if (std::chrono::abs(distance.delay() - own.delay()) < kShortDetour)
    return ahead(packet.timestamp, first_timestamp_) < 0 && std::abs(distance.step) < std::abs(own.step);
  return std::chrono::abs(distance.delay()) < std::chrono::abs(own.delay()) &&
         arrival - distance.delay() < began_ + kShortDetour;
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
  if (differs_from_seen(current_, packet)) return true;
  const int before_first = -distance.step - current_.span;
  if (!announced_) return before_first > kMostOvertaken || distance.elapsed > kLongestDetour;
  // A phone that starts again may send the very same first packet.
  const bool at_start = before_first >= 0 && (distance.step < 0 || distance.elapsed > kShortDetour);
  const bool just_overtaken = current_.arrival > *announced_ && distance.delay() < 3 * kShortDetour;
  return (at_start && !just_overtaken) || distance.delay() > kLongDetour;
}

void Continuity::remember(const Packet& packet) {
  if (!seen_.empty())
    seen_[slot_of(packet.series, packet.sequence)] = {packet.series, packet.sequence, fingerprint_of(packet)};
}

Continuity::Verdict Continuity::begin(Packet& packet, Time arrival) {
  std::shift_right(former_.begin(), former_.end(), 1);
  former_[0] = current_;
  packet.series = current_.number + 1;
  current_ = {packet.series, packet.ssrc, packet.timestamp, packet.sequence, 0, arrival};
  announced_.reset();
  hopeless_in_a_row_ = 0;
  steady_ = false;
  began_ = arrival;
  has_returned_ = false;
  first_timestamp_ = packet.timestamp;
  remember(packet);
  return packet.series == 1 ? Verdict::goes_on : Verdict::restarts;
}

Continuity::Verdict Continuity::examine(Packet& packet, bool leads, Time arrival) {
  packet.series = 0;
  if (current_.number == 0) return leads ? begin(packet, arrival) : Verdict::aside;
  auto* former =
      std::ranges::find_if(former_, [&](const Series& each) { return belongs_to(each, packet, arrival); });
  if (former != former_.end()) {
    const bool is_new = ahead(packet.sequence, former->sequence) > 0;
    // What seemed a restart was a stray packet or two.
    const bool outlasts = (current_.span == 0 && !has_returned_) || arrival - current_.arrival > kQuietSeries;
    if (is_new && leads && outlasts && medium_ != Medium::text) {
      *former = {};
      const Verdict verdict = begin(packet, arrival);
      has_returned_ = true;
      return verdict;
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
