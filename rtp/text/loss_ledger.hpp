// Which lost packets of a multiparty stream may have taken text with them (RFC 9071 §3.16.2).
//
// A lost packet does not say whose it was. It is cleared when it turns up late, or when its primary block
// arrives as a later packet's copy. Text is gone only if more packets than there are copies stay uncleared.
#pragma once

#include <cstdint>
#include <vector>

#include "rtp/time.hpp"

namespace tercet::rtp {

/// How long a missing packet is waited for (RFC 4103 §5.4).
inline constexpr Duration kReorderWait = 1s;

/// A packet's place in its stream, with wrap removed.
struct StreamPosition {
  std::int64_t sequence = 0;
  std::int64_t timestamp = 0;
};

class LossLedger {
 public:
  /// The packets between these two are missing.
  void open(StreamPosition before, StreamPosition after, Time now);
  void arrived_late(StreamPosition packet);
  /// The packet sent at `timestamp` has been made good from a copy.
  void recovered(std::int64_t timestamp);

  /// Uncleared packets between two sequence numbers that may have been sent before `timestamp`.
  [[nodiscard]] int uncleared(std::int64_t after, std::int64_t before, std::int64_t timestamp) const;
  /// Uncleared packets so close to `timestamp` that they may have held the same block as one sent then.
  [[nodiscard]] int uncleared_shortly_before(std::int64_t timestamp, int copies) const;
  /// Forgets the gaps before a sequence number, once a mark covers them.
  void settle(std::int64_t before);

  /// Whether the gaps whose wait is over call for a general mark, given this many copies per block.
  bool judge(Time now, int copies);
  [[nodiscard]] Time deadline() const;

 private:
  struct Gap {
    StreamPosition before;
    StreamPosition after;
    Time due;
    int missing;
    std::vector<std::int64_t> recovered;

    [[nodiscard]] int uncleared() const;
  };

  std::vector<Gap> gaps_;
  bool overflowed_ = false;
};

}  // namespace tercet::rtp
