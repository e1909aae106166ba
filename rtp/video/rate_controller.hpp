// Finds how much video a receiver's link carries.
//
// A link that is too slow first queues and then loses. The rate goes to a little below what arrived
// meanwhile, and later creeps up again. Loss or delay that a lower rate does not cure is the link's own, and
// is put up with.
#pragma once

#include <array>
#include <limits>

#include "rtp/rtcp.hpp"

namespace tercet::rtp {

/// How far the receiver has got. The counts are running totals up to the newest packet that it has.
struct Delivery {
  std::uint64_t bytes = 0;  ///< With headers. Retransmissions do not count, since nothing tells their fate.
  std::uint32_t packets = 0;
  std::int64_t reported_lost = 0;
  std::int64_t asked_again = 0;  ///< A report does not count a loss that has been repaired.
  Time sent;
  /// Bounds for a packet's time on its way. Only changes count, so they may have any offset.
  Duration least_delay{};
  Duration most_delay{};
  Duration jitter{};
  std::uint32_t reports = 0;
};

class RateController {
 public:
  static constexpr int kUnlimited = std::numeric_limits<int>::max();
  static constexpr int kLeast = 48'000;

  /// Sending begins or resumes, with these totals.
  void start(const Delivery& so_far);
  void on_delivery(const Delivery& delivery, Time now);
  void on_limit(BitrateLimit kind, int bitrate) { (kind == BitrateLimit::remb ? remb_ : tmmbr_) = bitrate; }
  /// The receiver wants a keyframe, though it has been sent one since it last asked. Where reports are rare,
  /// that is the first sign of loss.
  void on_broken_picture(const Delivery& so_far);
  /// There was more to send than the rate let through.
  void on_starved() { starved_ = true; }
  /// Delays have another offset from now on.
  void forget_delays() { least_delays_.fill(Duration::max()); }

  /// These are in bit/s, with headers. The estimate is ours or the receiver's, and TMMBR is its order.
  [[nodiscard]] int estimate() const;
  /// What the link has been seen to carry. The estimate rests below it, and goes above it to try for more.
  [[nodiscard]] double proven() const;
  [[nodiscard]] int ordered() const { return std::max(tmmbr_, kLeast); }

 private:
  /// What happened between two deliveries.
  struct Stretch {
    double seconds;
    double packets;
    double lost;
    double sent;  ///< These two in bit/s.
    double arrived;
    Duration queue;
  };
  /// A cut for which only one of loss and delay spoke.
  struct Trial {
    double estimate;  ///< These three from before it.
    double loss;
    Duration queue;
    double packets = 0;  ///< Since.
    double lost = 0;
  };

  Duration queue_of(const Delivery& delivery, Time now);
  void judge(const Stretch& stretch, Duration jitter, bool follows_cut, Time now);
  bool settle_trial(const Stretch& stretch, Time now);
  void cut(const Stretch& stretch, Time now);
  void retreat(Time now);
  void grow(const Stretch& stretch, Time now);

  double estimate_ = kUnlimited;
  double capacity_ = 0;  ///< What arrived before the last cut.
  int remb_ = kUnlimited;
  int tmmbr_ = kUnlimited;

  Delivery mark_;
  std::optional<Time> mark_time_;
  std::array<Duration, 2> least_delays_{Duration::max(), Duration::max()};  ///< Lately, and before that.
  Time least_delays_since_;
  Duration last_queue_{};
  bool starved_ = false;
  bool was_out_ = false;

  double own_loss_ = 0;
  double excess_lost_ = 0;  ///< A cumulative sum, which chance alone keeps near 0.
  double packets_in_excess_ = 0;
  std::optional<Trial> trial_;
  Time cut_shows_at_;  ///< What was sent before then still had the old rate.
  Duration patience_{};
  Time probe_at_;

  Delivery first_break_;  ///< Of a run of broken pictures.
  Time last_break_;
  int breaks_ = 0;
  std::optional<double> before_guess_;  ///< The estimate before cuts that no report has confirmed yet.
  Time trust_breaks_at_;
};

}  // namespace tercet::rtp
