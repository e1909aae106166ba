// The last video packets sent to one peer: for sending them again, and for reading its feedback as progress.
#pragma once

#include <memory>
#include <vector>

#include "rtp/formats.hpp"
#include "rtp/packet.hpp"
#include "rtp/prefetch.hpp"
#include "rtp/video/rate_controller.hpp"

namespace tercet::rtp {

class SendHistory {
 public:
  /// The last packets within both limits can be sent again.
  static constexpr std::size_t kPackets = 512;
  static constexpr std::size_t kBytes = 256 * std::size_t{1024};

  /// What was kept before can no longer be sent again.
  void keep_payloads(bool on);
  void add(const Packet& packet, Time now);
  /// A number that was left out. Its loss is not the link's.
  void skip(std::uint16_t sequence, Time now);
  /// The packet, unless it is gone, was sent again too often or within `spacing`, or repairs have had their
  /// share. Valid until add().
  std::optional<Packet> repeat(std::uint16_t sequence, Duration spacing, Time now);

  /// Each gives nothing if the feedback has no news.
  std::optional<Delivery> on_report(const ReportBlock& block, bool counts_loss, Time now);
  std::optional<Delivery> on_nack(std::uint16_t sequence, Time now);
  std::optional<Delivery> on_arrivals(const Arrivals& arrivals);

  /// As if all had arrived.
  [[nodiscard]] Delivery so_far(Time now) const;
  [[nodiscard]] Time last_sent() const { return last_sent_; }

 private:
  struct alignas(kCacheLine) Ring : std::array<std::uint8_t, kBytes> {};
  struct Totals {
    std::uint64_t bytes = 0;
    std::uint32_t packets = 0;
    std::uint32_t skipped = 0;
  };
  struct Entry {
    Totals totals;
    Time sent;
    Time repeated;
    std::uint64_t position = 0;  ///< Among all the bytes that have gone into the ring.
    std::uint32_t timestamp = 0;
    std::uint16_t size = 0;  ///< 0 if there is no payload to send again.
    std::optional<std::uint16_t> sequence;
    PayloadType type = 0;
    bool marker = false;
    bool missed = false;
    std::uint8_t repeats = 0;
  };

  Entry& enter(std::uint16_t sequence, Time now);
  Entry* find(int sequence);
  Delivery up_to(const Entry& entry, Duration least_delay, Duration most_delay);

  std::vector<Entry> entries_;  ///< Made with the first packet.
  std::unique_ptr<Ring> ring_;
  std::uint64_t ring_end_ = 0;
  bool keeps_ = false;
  Totals totals_;
  std::uint64_t repairs_paid_to_ = 0;  ///< In the bytes of first sendings.
  Time last_sent_;

  std::int64_t reported_lost_ = 0;
  std::int64_t asked_again_ = 0;
  Duration jitter_{};
  std::uint32_t reports_ = 0;
  ReportBlock last_block_;
  Totals at_last_block_;
  std::uint32_t skipped_at_arrivals_ = 0;
};

}  // namespace tercet::rtp
