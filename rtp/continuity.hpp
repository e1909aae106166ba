// The one place that decides whether a peer's packets go on from the last, or have started again.
//
// Packets whose numbers belong together are a series. Whatever orders or recovers packets does so within one
// series, and starts afresh with the next.
#pragma once

#include <vector>

#include "rtp/formats.hpp"
#include "rtp/packet.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class Continuity {
 public:
  /// Series that are remembered, so that their late packets are not taken for new.
  static constexpr std::size_t kMaxSeries = 4;

  enum class Verdict : std::uint8_t {
    goes_on,   ///< That includes a packet that is late or comes twice.
    restarts,  ///< It is the first of a new series.
    former,    ///< It belongs to a series that has been replaced.
    aside,     ///< It belongs to none, and is not enough to begin one.
  };

  explicit Continuity(Medium medium);

  void set_clock_rate(int clock_rate) { clock_rate_ = clock_rate; }
  /// After a new offer, answer or key, little is needed to show a restart.
  void expect_restart(Time now);

  /// Sets the packet's `series`. Only a packet that `leads` can end one: keys, comfort noise and keep-alives
  /// often come with numbers of their own.
  Verdict place(Packet& packet, bool leads, Time arrival) {
    if (!steady_ || packet.ssrc != current_.ssrc || ahead(packet.sequence, current_.sequence) != 1)
      return examine(packet, leads, arrival);
    current_.take(packet, leads, arrival);
    return Verdict::goes_on;
  }

  /// The highest in the present series.
  [[nodiscard]] std::uint16_t sequence() const { return current_.sequence; }
  [[nodiscard]] std::uint32_t series() const { return current_.number; }
  /// After what a packet in sequence needs.
  [[nodiscard]] const void* busy_end() const { return &medium_; }
  /// Whether a packet that could not be read may be a second copy of one that was.
  [[nodiscard]] bool may_be_copy(std::uint32_t ssrc, std::uint16_t sequence, Time arrival) const;

 private:
  struct Series {
    std::uint32_t number = 0;
    std::uint32_t ssrc = 0;
    std::uint32_t timestamp = 0;
    std::uint16_t sequence = 0;  ///< The highest.
    std::uint16_t span = 0;      ///< From the first to that, up to a limit.
    Time arrival;

    void take(Packet& packet, bool leads, Time now) {
      span = static_cast<std::uint16_t>(std::min(span + ahead(packet.sequence, sequence), 0x7FFF));
      sequence = packet.sequence;
      packet.series = number;
      if (!leads) return;
      timestamp = packet.timestamp;
      arrival = now;
    }
  };
  /// A packet against the newest of a series.
  struct Distance {
    int step;
    Duration advance;  ///< By their timestamps.
    Duration elapsed;  ///< By their arrivals.

    /// How much longer than the newest it must have been on its way.
    [[nodiscard]] Duration delay() const { return elapsed - advance; }
  };
  struct Seen {
    std::uint32_t series = 0;
    std::uint16_t sequence = 0;
    std::uint16_t digest = 0;
  };

  Verdict examine(Packet& packet, bool leads, Time arrival);
  [[nodiscard]] Distance measure(const Series& series, const Packet& packet, Time arrival) const;
  [[nodiscard]] bool differs_from_seen(const Series& series, const Packet& packet) const;
  [[nodiscard]] bool belongs_to(const Series& former, const Packet& packet, Time arrival) const;
  [[nodiscard]] bool leaps(const Distance& distance) const;
  bool media_starts_over(const Distance& distance);
  [[nodiscard]] bool text_starts_over(const Packet& packet, const Distance& distance) const;
  Verdict begin(Packet& packet, Time arrival);
  void remember(const Packet& packet);

  Series current_;
  bool steady_ = false;  ///< The next number in sequence needs no closer look.
  Medium medium_;
  int clock_rate_ = 8000;
  int hopeless_in_a_row_ = 0;
  std::uint32_t first_timestamp_ = 0;  ///< Of the present series.
  Time began_;
  bool has_returned_ = false;      ///< It took over again, and two that both go on must not take turns.
  std::optional<Time> announced_;  ///< While a restart is expected.
  std::array<Series, kMaxSeries - 1> former_{};
  std::vector<Seen> seen_;  ///< For text, where a repeat must be told from a number that is used again.
};

}  // namespace tercet::rtp
