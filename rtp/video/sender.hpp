// Sends video to one peer: spreads frames out in time, keeps to the peer's rate, and repairs its losses.
#pragma once

#include "rtp/session.hpp"
#include "rtp/video/send_history.hpp"

namespace tercet::rtp {

class VideoSender {
 public:
  /// The owner gives no more once this many packets wait.
  static constexpr std::size_t kMaxQueued = 2048;

  /// With `keeps_to_limit`, packets wait their turn at the rate that the peer has declared or that its link
  /// carries. The owner must then watch backlog().
  explicit VideoSender(Session& session, bool keeps_to_limit = false)
      : session_(session), keeps_to_limit_(keeps_to_limit) {}

  void configure(const VideoFormat& format);

  /// Sends as soon as the rate allows, after any frame that is still being paced.
  void send_packet(Bytes payload, std::uint32_t timestamp, bool marker, Time now);
  /// Cuts the frame into packets, which leave at a few times `bitrate`.
  void send_frame(Bytes frame, std::uint32_t timestamp, int bitrate, Time now);
  /// What our RTP clock read at some time, for sender reports.
  void set_clock(std::uint32_t timestamp, Time time);
  /// Leaves a gap in the numbers, so that the peer knows of a loss upstream.
  void skip_packet(Time now) { send_packet({}, 0, false, now); }
  /// Forgets what waits. A keyframe must come next.
  void drop_backlog() { queued_ = queued_bytes_ = 0; }
  /// The owner has left pictures out for want of room.
  void note_starved() { controller_.on_starved(); }

  void on_nack(std::uint16_t sequence, Time now);
  void on_report(const ReportBlock& block, Time now);
  void on_arrivals(const Arrivals& arrivals, Time now);
  /// See RateController.
  void on_broken_picture(Time now);
  void on_limit(BitrateLimit kind, int bitrate);

  void advance(Time now);
  [[nodiscard]] Time deadline() const;

  /// What the peer can be sent, in bit/s with headers.
  [[nodiscard]] int limit() const { return std::min(declared(), controller_.estimate()); }
  /// The same for a stream whose rate we cannot steer from moment to moment.
  [[nodiscard]] double proven_limit() const { return std::min<double>(declared(), controller_.proven()); }
  /// Nothing while its link has shown no limit.
  [[nodiscard]] std::optional<int> estimate() const;
  /// How long what waits will take.
  [[nodiscard]] Duration backlog() const { return time_for(queued_bytes_); }
  [[nodiscard]] bool full() const { return queued_ >= kMaxQueued; }
  /// Since when something has been waiting, or kNever.
  [[nodiscard]] Time waiting_since() const { return queued_ > 0 ? waiting_since_ : kNever; }

 private:
  struct Queued {
    std::vector<std::uint8_t> payload;  ///< Empty for a gap.
    std::uint32_t timestamp = 0;
    bool marker = false;
  };

  [[nodiscard]] int declared() const { return std::min(format_.max_bitrate, controller_.ordered()); }
  [[nodiscard]] Duration time_for(std::size_t bytes) const {
    return Duration(static_cast<Duration::rep>(static_cast<double>(bytes) * ns_per_byte_));
  }
  void take(const std::optional<Delivery>& delivery, Time now);
  void update_pace();
  void enqueue(Bytes payload, std::uint32_t timestamp, bool marker, Time now);
  void transmit(Bytes payload, std::uint32_t timestamp, bool marker, Time now);

  Session& session_;
  bool keeps_to_limit_;
  double ns_per_byte_ = 0;
  Time paid_until_;  ///< When all that has been sent would have left, at the limit.
  std::uint32_t clock_ = 0;
  Time clock_time_;
  std::size_t queued_ = 0;
  SendHistory history_;
  VideoFormat format_;

  std::vector<Queued> queue_;  ///< A ring, whose buffers are used again.
  std::size_t first_ = 0;
  std::size_t queued_bytes_ = 0;
  Time waiting_since_;
  double frame_ns_per_byte_ = 0;
  Time next_send_;
  std::optional<Time> last_arrivals_;  ///< While they come, they take the place of reports.
  Time last_remb_;
  std::uint32_t tmmbr_owner_ = 0;
  RateController controller_;
};

}  // namespace tercet::rtp
