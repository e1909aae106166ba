// A recording that rooms can play at any of their rates. It never changes, so shards share it.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

namespace tercet::mixer {

class Sound {
 public:
  /// `samples` are at codecs::kFullRate. Silence is added up to a whole second.
  explicit Sound(std::vector<std::int16_t> samples);

  /// The nth 20 ms, going round and round.
  [[nodiscard]] std::span<const std::int16_t> frame(std::size_t nth, int rate) const;
  [[nodiscard]] std::chrono::seconds length() const;

 private:
  std::map<int, std::vector<std::int16_t>> by_rate_;
};

}  // namespace tercet::mixer
