// How much video a receiver's path can take, from its loss reports, REMB and TMMBR.
#pragma once

#include <algorithm>
#include <limits>

#include "rtp/rtcp.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class Bandwidth {
 public:
  static constexpr int kUnlimited = std::numeric_limits<int>::max();
  static constexpr int kLeast = 48'000;

  /// `bytes_sent` is the running total.
  void on_report(const ReportBlock& block, std::uint64_t bytes_sent, Time now);
  void on_limit(BitrateLimit kind, int bitrate) { (kind == BitrateLimit::remb ? remb_ : tmmbr_) = bitrate; }

  /// In bit/s.
  [[nodiscard]] int available() const { return std::max(std::min({by_loss_, remb_, tmmbr_}), kLeast); }

 private:
  struct Sample {
    ReportBlock block;
    std::uint64_t bytes;
    Time time;
  };

  std::optional<Sample> last_;
  int by_loss_ = kUnlimited;
  int remb_ = kUnlimited;
  int tmmbr_ = kUnlimited;
};

}  // namespace tercet::rtp
