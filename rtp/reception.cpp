#include "rtp/reception.hpp"

#include <algorithm>

namespace tercet::rtp {

void Reception::on_packet(const Packet& packet, Time arrival, int clock_rate) {
  const int step = ahead(packet.sequence, static_cast<std::uint16_t>(highest_));
  if (!ssrc_ || packet.series != series_) {
    *this = {};
    ssrc_ = packet.ssrc;
    series_ = packet.series;
    first_ = highest_ = packet.sequence;
  } else if (step > 0) {
    highest_ += static_cast<std::uint32_t>(step);
  }
  ++received_;
  if (clock_rate == 0) return;
  const auto transit =
      static_cast<std::uint32_t>(to_ticks(arrival.time_since_epoch(), clock_rate)) - packet.timestamp;
  const std::int64_t change = std::abs(ahead(transit, transit_.value_or(transit)));
  // A step of seconds is a timestamp jump, not jitter.
  if (change < 3 * std::int64_t{clock_rate}) jitter_ += change - (jitter_ + 8) / 16;
  transit_ = transit;
}

void Reception::on_sender_info(const SenderInfo& info, Time arrival) {
  sender_ = info;
  last_report_arrival_ = arrival;
}

std::optional<Duration> Reception::capture_time(std::uint32_t timestamp, int clock_rate) const {
  if (sender_.ntp_time == 0) return std::nullopt;
  const Duration reported = std::chrono::seconds(sender_.ntp_time >> 32) +
                            Duration((sender_.ntp_time & 0xFFFFFFFF) * 1'000'000'000 >> 32);
  return reported + Duration(1s) * ahead(timestamp, sender_.timestamp) / clock_rate;
}

std::optional<ReportBlock> Reception::report(Time now) {
  if (!ssrc_ || received_ == received_before_) return std::nullopt;
  const std::uint32_t expected = highest_ - first_ + 1;
  const std::int64_t expected_now = expected - expected_before_;
  const std::int64_t lost_now = expected_now - (received_ - received_before_);
  expected_before_ = expected;
  received_before_ = received_;
  return ReportBlock{
      .ssrc = *ssrc_,
      .fraction_lost = static_cast<std::uint8_t>(lost_now > 0 ? lost_now * 256 / expected_now : 0),
      .total_lost = static_cast<std::int32_t>(
          std::clamp<std::int64_t>(ahead(expected, received_), -0x800000, 0x7FFFFF)),
      .highest_sequence = highest_,
      .jitter = static_cast<std::uint32_t>(jitter_ / 16),
      .last_report = static_cast<std::uint32_t>(sender_.ntp_time >> 16),
      .delay_since_report = sender_.ntp_time == 0
                                ? 0
                                : static_cast<std::uint32_t>(to_ticks(now - last_report_arrival_, 65536))};
}

}  // namespace tercet::rtp
