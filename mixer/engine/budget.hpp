// What each shard has to spare. A rush of calls is there before it can be measured, so until then each new
// stream counts at what one of its kind may cost.
#pragma once

#include <deque>
#include <unordered_map>

#include "mixer/engine/load_meter.hpp"
#include "mixer/routing/identity.hpp"
#include "rtp/formats.hpp"

namespace tercet::mixer {

class Budget {
 public:
  explicit Budget(std::size_t shards) : unmeasured_(shards) {}

  /// `legs` is how many its room has.
  void add(LegId leg, std::size_t shard, const rtp::StreamConfig& config, std::size_t legs, Time now);
  void remove(LegId leg);
  /// As a share of a core.
  float unmeasured(std::size_t shard, Time now);

 private:
  struct Entry {
    std::size_t shard;
    float cost;
  };

  void expire(Time now);

  std::vector<float> unmeasured_;
  std::unordered_map<LegId, Entry> legs_;
  std::deque<std::pair<Time, LegId>> order_;
};

}  // namespace tercet::mixer
