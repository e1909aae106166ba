// Loss and jitter of the stream we receive, for our reports (RFC 3550 §6.4.1).
#pragma once

#include "rtp/packet.hpp"
#include "rtp/rtcp.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class Reception {
 public:
  /// `clock_rate` is 0 for a packet whose timestamp says nothing about when it was sent.
  void on_packet(const Packet& packet, Time arrival, int clock_rate);
  void on_sender_info(const SenderInfo& info, Time arrival);

  [[nodiscard]] std::optional<std::uint32_t> ssrc() const { return ssrc_; }

  [[nodiscard]] std::optional<Duration> capture_time(std::uint32_t timestamp, int clock_rate) const;

  /// Covers the time since the last call; nothing if no packet came.
  std::optional<ReportBlock> report(Time now);

 private:
  std::optional<std::uint32_t> ssrc_;
  std::uint32_t series_ = 0;
  std::uint32_t first_ = 0;
  std::uint32_t highest_ = 0;
  std::uint32_t received_ = 0;
  std::uint32_t expected_before_ = 0;
  std::uint32_t received_before_ = 0;
  std::optional<std::uint32_t> transit_;
  std::int64_t jitter_ = 0;  ///< In sixteenths of a tick.
  SenderInfo sender_;
  Time last_report_arrival_;
};

}  // namespace tercet::rtp
