#include "rtp/video/rate_controller.hpp"

#include <cmath>

namespace tercet::rtp {
namespace {

constexpr Duration kShortestStretch = 400ms;
constexpr Duration kEncoderLag = 200ms;
constexpr Duration kDelayMemory = 30s;
constexpr Duration kNoticeableQueue = 50ms;
constexpr Duration kMostJitterAllowed = 80ms;
constexpr double kRareReportSeconds = 2.5;
constexpr Duration kDeepQueue = 500ms;

/// Loss beyond this share, on top of the link's own, adds up to a cut at so many packets.
constexpr double kHarmlessLoss = 0.03;
constexpr double kMostUnreportedLoss = 0.15;
constexpr double kMostOwnLoss = 0.2;
/// A stretch with this much loss and no queue is taken for an outage, unless the next has as much.
constexpr double kOutageLoss = 0.25;
constexpr double kMostExcessLost = 8;
/// So many broken pictures in a row, with no report between, are taken to mean that this share arrives.
constexpr int kTellingBreaks = 3;
constexpr double kGuessedShare = 0.7;
constexpr Duration kLongestBreakSpacing = 1300ms;
constexpr double kTrialPackets = 150;
constexpr Duration kTrialTime = 1500ms;

// Shares of the capacity. After a cut the rate rests a little below it, and then goes past it slowly.
constexpr double kAfterCut = 0.85;
constexpr double kAfterDeepQueue = 0.7;
constexpr double kResting = 0.9;
constexpr double kOutgrown = 1.15;
constexpr double kLeftBehind = 2;
constexpr double kSlowGrowth = 0.03;
constexpr double kFastGrowth = 0.12;
constexpr Duration kFirstPatience = 4s;
constexpr Duration kLongestPatience = 32s;
/// No link is trusted with more than this times what it has carried.
constexpr double kMostUntried = 1.5;
constexpr double kAmpleBitrate = 8e6;

double seconds_in(Duration span) { return std::chrono::duration<double>(span).count(); }

}  // namespace

int RateController::estimate() const {
  return std::max(std::min(static_cast<int>(estimate_), remb_), kLeast);
}

double RateController::proven() const {
  const double seen = std::clamp(capacity_, estimate_ / kOutgrown, estimate_ / kAfterCut);
  return std::max<double>(std::min<double>(seen, remb_), kLeast);
}

void RateController::start(const Delivery& so_far) {
  mark_ = so_far;
  mark_time_ = so_far.sent;
  last_queue_ = 0s;
}

Duration RateController::queue_of(const Delivery& delivery, Time now) {
  if (now - least_delays_since_ > kDelayMemory) {
    least_delays_ = {Duration::max(), least_delays_[0]};
    least_delays_since_ = now;
  }
  least_delays_[0] = std::min(least_delays_[0], delivery.most_delay);
  return std::max<Duration>(delivery.least_delay - std::ranges::min(least_delays_), 0s);
}

void RateController::on_delivery(const Delivery& delivery, Time now) {
  const Duration queue = queue_of(delivery, now);
  if (!mark_time_ || delivery.sent < mark_.sent) return;
  // While nothing at all arrives the link is out, and no rate would help.
  const bool telling = delivery.sent >= cut_shows_at_ && delivery.packets > mark_.packets;
  if (telling && now - *mark_time_ < kShortestStretch) return;
  const Delivery before = std::exchange(mark_, delivery);
  const double seconds = seconds_in(now - *mark_time_);
  mark_time_ = now;
  if (!telling) return;
  const double packets = delivery.packets - before.packets;
  const auto reported =
      static_cast<double>(std::max<std::int64_t>(delivery.reported_lost - before.reported_lost, 0));
  // Receivers also ask for packets that have only been overtaken. Heavy loss that is real shows in reports
  // too.
  const bool may_be_reordering =
      delivery.reports != before.reports && queue < kNoticeableQueue + kMostJitterAllowed;
  const double asked = std::min(static_cast<double>(delivery.asked_again - before.asked_again),
                                may_be_reordering ? kMostUnreportedLoss * packets : packets);
  const double lost = std::min(std::max(reported, asked), packets);
  const bool is_out = lost > kOutageLoss * packets && queue < kNoticeableQueue && !before_guess_;
  if (!std::exchange(was_out_, is_out) && is_out) return;
  const double bits = 8 * static_cast<double>(delivery.bytes - before.bytes);
  const double sent = bits / std::max(seconds_in(delivery.sent - before.sent), seconds / 4);
  // A still picture uses so little of any link that its troubles say nothing about the rate.
  if (sent < std::min(2.0 * kLeast, estimate_ / 2)) return;
  judge({seconds, packets, lost, sent, bits * (1 - lost / packets) / seconds, queue}, delivery.jitter,
        before.sent < cut_shows_at_ - kEncoderLag, now);
  last_queue_ = queue;
  starved_ = false;
}

void RateController::judge(const Stretch& stretch, Duration jitter, bool follows_cut, Time now) {
  const double loss = stretch.lost / stretch.packets;
  const bool loses = loss > own_loss_ + kHarmlessLoss && stretch.lost >= 2;
  // At a rate that has not been in question, one keyframe or a stall of our own must not pass for a queue.
  const bool at_limit = stretch.sent > 0.75 * estimate_;
  const Duration noticeable = kNoticeableQueue + std::min(2 * jitter, kMostJitterAllowed);
  const bool queues = stretch.queue > noticeable;
  const bool stands = at_limit ? queues : std::min(stretch.queue, last_queue_) > 2 * noticeable;
  const bool drains = stretch.queue < last_queue_ - kNoticeableQueue;
  if (const auto before = std::exchange(before_guess_, std::nullopt); before && !loses && !queues) {
    estimate_ = *before;
    trust_breaks_at_ = now + kLongestPatience;
  }
  if (queues && loses && !(follows_cut && drains)) {
    trial_.reset();
    cut(stretch, now);
    return;
  }
  // Its losses may all be from before the cut.
  if (follows_cut && loss < 0.2 && !queues) return;
  if (trial_ && !settle_trial(stretch, now)) return;

  excess_lost_ = std::max(excess_lost_ + stretch.lost - stretch.packets * (own_loss_ + kHarmlessLoss), 0.0);
  packets_in_excess_ = excess_lost_ > 0 ? packets_in_excess_ + stretch.packets : 0;
  own_loss_ -= std::max(own_loss_ - loss, 0.0) * std::min(stretch.seconds / 30, 1.0);
  if (excess_lost_ > kMostExcessLost) {
    trial_ = {estimate_, own_loss_ + kHarmlessLoss + excess_lost_ / packets_in_excess_, 0s};
    cut(stretch, now);
  } else if (stands && !drains) {
    trial_ = {estimate_, 0, stretch.queue};
    cut(stretch, now);
  } else if (stretch.seconds > kRareReportSeconds && stretch.queue > noticeable / 4) {
    retreat(now);  // By the next report the queue would have overflowed.
  } else if (stretch.queue < noticeable / 2 && excess_lost_ < kMostExcessLost / 2) {
    grow(stretch, now);
  }
}

/// False while it is too early to tell.
bool RateController::settle_trial(const Stretch& stretch, Time now) {
  Trial trial = trial_.value_or(Trial());
  trial.packets += stretch.packets;
  trial.lost += stretch.lost;
  const bool by_loss = trial.loss > 0;
  const bool falls_behind = stretch.arrived < 0.9 * stretch.sent && stretch.queue > last_queue_;
  trial_ = trial;
  if (by_loss ? trial.packets < kTrialPackets && trial.lost < kMostExcessLost
              : now < cut_shows_at_ + kTrialTime && !falls_behind)
    return false;
  trial_.reset();
  const double loss = trial.lost / trial.packets;
  const bool stays = by_loss
                         ? loss > 0.6 * trial.loss && std::max(loss, trial.loss) < kMostOwnLoss
                         : std::chrono::abs(stretch.queue - trial.queue) < kNoticeableQueue && !falls_behind;
  if (!stays) return true;
  if (by_loss) own_loss_ = std::max(loss, trial.loss);
  if (!by_loss) least_delays_.fill(mark_.most_delay);
  estimate_ = trial.estimate;
  capacity_ = 0;
  return false;
}

void RateController::cut(const Stretch& stretch, Time now) {
  const double capacity =
      std::clamp(stretch.arrived / (1 - own_loss_), stretch.sent / (stretch.lost > 0 ? 8 : 2), stretch.sent);
  const bool as_before = std::abs(capacity - capacity_) < 0.2 * capacity;
  patience_ = as_before ? std::min(2 * patience_, kLongestPatience) : kFirstPatience;
  probe_at_ = now + patience_;
  capacity_ = capacity;
  const double share = stretch.queue > kDeepQueue ? kAfterDeepQueue : kAfterCut;
  estimate_ = std::max<double>(std::min(capacity * share, estimate_ * 0.95), kLeast);
  cut_shows_at_ = now + kEncoderLag;
  excess_lost_ = packets_in_excess_ = 0;
}

void RateController::on_broken_picture(const Delivery& so_far) {
  const Time now = so_far.sent;
  retreat(now);
  if (now - std::exchange(last_break_, now) > kLongestBreakSpacing || mark_time_ > first_break_.sent) {
    breaks_ = 0;
    first_break_ = so_far;
  }
  const Duration run = now - first_break_.sent;
  if (++breaks_ < kTellingBreaks || run < kShortestStretch || now < trust_breaks_at_) return;
  const double sent = 8 * static_cast<double>(so_far.bytes - first_break_.bytes) / seconds_in(run);
  const double before = before_guess_.value_or(estimate_);
  cut({.sent = sent, .arrived = kGuessedShare * std::min(sent, estimate_)}, now);
  before_guess_ = before;
  first_break_ = so_far;
  breaks_ = 1;
}

/// From trying the rate near the link's last known limit.
void RateController::retreat(Time now) {
  if (estimate_ <= 1.01 * kResting * capacity_ || estimate_ >= kOutgrown * capacity_) return;
  capacity_ = std::max(capacity_, estimate_ / 1.1);
  estimate_ = std::max<double>(kAfterCut * capacity_, kLeast);
  patience_ = std::min(2 * patience_, kLongestPatience);
  probe_at_ = now + patience_;
}

/// A step is never large, however long the stretch: the next report may be as long in coming.
void RateController::grow(const Stretch& stretch, Time now) {
  if (estimate_ >= kUnlimited) return;
  const double resting = kResting * capacity_;
  double next = estimate_ * (1 + kFastGrowth * std::min(stretch.seconds, 1.5));
  if (estimate_ < resting) {
    next = std::min(next, resting);
  } else {
    // The capacity may have been misjudged by a fifth, so the pace picks up only gradually.
    const double beyond = estimate_ / std::max(capacity_, estimate_ / kLeftBehind) - kOutgrown;
    const double growth =
        std::lerp(kSlowGrowth, kFastGrowth, std::max(beyond / (kLeftBehind - kOutgrown), 0.0));
    next = estimate_ * (1 + (now < probe_at_ ? 0 : growth * std::min(stretch.seconds, 1.2)));
  }
  estimate_ = std::max(estimate_, starved_ ? next : std::min(next, kMostUntried * stretch.sent));
  if (estimate_ > kAmpleBitrate) estimate_ = kUnlimited;
}

}  // namespace tercet::rtp
