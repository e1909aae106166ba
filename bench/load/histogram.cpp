#include "bench/load/histogram.hpp"

#include <algorithm>
#include <cmath>

namespace tercet::load {
namespace {
constexpr double kGrowth = 1.01;
}

void Histogram::add(Duration time) {
  const double us = std::max(time / 1.0us, 1.0L);
  const auto bucket = static_cast<std::size_t>(std::ceil(std::log(us) / std::log(kGrowth)));
  ++buckets_[std::min(bucket, buckets_.size() - 1)];
  ++count_;
  max_us_ = std::max(max_us_, us);
}

double Histogram::percentile(double share) const {
  const double rank = std::max(std::ceil(share * static_cast<double>(count_)), 1.0);
  std::uint64_t seen = 0;
  for (std::size_t bucket = 0; bucket + 1 < buckets_.size(); ++bucket) {
    seen += buckets_[bucket];
    if (static_cast<double>(seen) >= rank) return std::min(std::pow(kGrowth, bucket), max_us_) / 1000;
  }
  return max_us_ / 1000;
}

}  // namespace tercet::load
