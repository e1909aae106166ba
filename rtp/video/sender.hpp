// Sends video to one peer: numbers the packets, keeps them for retransmission, and spreads frames out in
// time.
#pragma once

#include <deque>

#include "rtp/session.hpp"

namespace tercet::rtp {

class VideoSender {
 public:
  /// The last packets within both limits can be sent again.
  static constexpr std::size_t kCached = 512;
  static constexpr std::size_t kCachedBytes = 256 * std::size_t{1024};

  explicit VideoSender(Session& session) : session_(session) {}

  void configure(const VideoFormat& format);

  /// Sends at once, after any frame that is still being paced.
  void send_packet(Bytes payload, std::uint32_t timestamp, bool marker);
  /// Cuts the frame into packets, which leave at a few times `bitrate`.
  void send_frame(Bytes frame, std::uint32_t timestamp, int bitrate, Time now);
  /// What our RTP clock read at some time, for sender reports.
  void set_clock(std::uint32_t timestamp, Time time);
  /// Leaves a gap in the numbers, so that the peer knows of a loss upstream.
  void skip_packet();
  void on_nack(std::uint16_t sequence, Time now);

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return queue_.empty() ? kNever : next_send_; }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  struct Queued {
    std::vector<std::uint8_t> payload;
    std::uint32_t timestamp;
    bool marker;
  };
  struct alignas(kCacheLine) Ring : std::array<std::uint8_t, kCachedBytes> {};
  struct Kept {
    std::uint64_t position = 0;  ///< Among all the bytes that have gone into the ring.
    std::uint32_t timestamp = 0;
    std::uint16_t size = 0;
    std::optional<std::uint16_t> sequence;
    bool marker = false;
    std::uint8_t repeats = 0;
    Time repeated;
  };

  void transmit(Bytes payload, std::uint32_t timestamp, bool marker);
  void send_first();

  Session& session_;
  VideoFormat format_;
  std::vector<Kept> cache_;
  std::unique_ptr<Ring> ring_;  ///< The payloads in `cache_`.
  std::uint64_t ring_end_ = 0;
  std::deque<Queued> queue_;
  std::size_t queued_bytes_ = 0;
  double bytes_per_second_ = 1;
  Time next_send_;
  std::uint32_t clock_ = 0;
  Time clock_time_;
  std::uint64_t bytes_sent_ = 0;
};

}  // namespace tercet::rtp
