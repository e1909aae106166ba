#include "rtp/video/bandwidth.hpp"

namespace tercet::rtp {
namespace {

// Loss between these two is taken to be the path's own, which a lower rate would not cure.
constexpr double kCongestedLoss = 0.10;
constexpr double kClearLoss = 0.02;
constexpr double kGrowthPerSecond = 0.08;
constexpr double kAmple = 8e6;

}  // namespace

void Bandwidth::on_report(const ReportBlock& block, std::uint64_t bytes_sent, Time now) {
  if (last_ && now - last_->time < 500ms) return;
  const std::optional<Sample> before = std::exchange(last_, Sample{block, bytes_sent, now});
  if (!before) return;
  // Reports come with every NACK, and then each one's own fraction covers only a few packets.
  const std::int64_t packets = ahead(block.highest_sequence, before->block.highest_sequence);
  const double counted = packets > 0 ? static_cast<double>(block.total_lost - before->block.total_lost) /
                                           static_cast<double>(packets)
                                     : 0;
  const double loss =
      packets > 0 && block.total_lost != 0 ? std::min(counted, 1.0) : block.fraction_lost / 256.0;
  const double seconds = std::chrono::duration<double>(now - before->time).count();
  double estimate = by_loss_;
  if (loss > kCongestedLoss)
    estimate =
        std::min(estimate, 8 * static_cast<double>(bytes_sent - before->bytes) / seconds) * (1 - loss / 2);
  if (loss < kClearLoss) estimate *= 1 + kGrowthPerSecond * std::min(seconds, 5.0);
  by_loss_ = estimate > kAmple ? kUnlimited : std::max(static_cast<int>(estimate), kLeast);
}

}  // namespace tercet::rtp
