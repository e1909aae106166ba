// Recovery of the text in one series of packets: by sequence number from a single party (RFC 4103 §5), by
// timestamp and per author from a mixer (RFC 9071 §3.16).
#pragma once

#include <array>
#include <functional>
#include <map>

#include "rtp/packet.hpp"
#include "rtp/text/loss_ledger.hpp"
#include "rtp/text/red.hpp"

namespace tercet::rtp {

/// The CSRC of relayed text; nothing for the sender's own.
using TextAuthor = std::optional<std::uint32_t>;

struct ReceivedText {
  TextAuthor author;
  std::string text;  ///< Cleaned, and never empty.
  Time created;
  bool is_loss_mark = false;  ///< Made here, as opposed to passed on from upstream.
};
using TextSink = std::function<void(const ReceivedText&)>;

class SourceStream {
 public:
  /// Text from more authors than this at once is replaced by a general mark.
  static constexpr std::size_t kMaxAuthors = 256;
  /// Packets that wait for a missing one. Past this the wait is cut short.
  static constexpr std::size_t kMaxHeld = 128;
  /// However long a gap is, it gets no more marks than this.
  static constexpr std::int64_t kMaxMarks = 100;

  /// The last of `blocks` is the primary. `redundant` says that the packet was in the red format.
  void receive(const Packet& packet, std::vector<TextBlock> blocks, bool redundant, Time now,
               const TextSink& sink);

  /// A packet that cannot be read counts as lost, and gets a mark unless later ones show what it held.
  void receive_unreadable(const Packet& packet, Time now);

  /// A sender report's packet count shows losses at the very start and end, where no gap can.
  void on_packet_count(std::uint32_t packets, Time now);

  /// The series is over, so a packet that the last report counted and that has not come never will.
  void finish(Time now, const TextSink& sink);
  /// It takes the place of `before`. The sender's count may or may not have started again.
  void succeed(const SourceStream& before);
  /// Whether a packet with these numbers would be the very next.
  [[nodiscard]] bool followed_by(const Packet& packet) const;
  /// Whether the last report counted no more packets than have come, or been made good.
  [[nodiscard]] bool accounted_for() const { return latest_count_ && shortfall(*latest_count_) <= 0; }

  /// Whether to recover by timestamp from now on.
  void expect_authors(bool multiparty) { multiparty_ = multiparty; }
  void note_author(std::uint32_t csrc);
  /// The number of copies to assume until packets show it.
  void assume_copies(int copies) { usual_copies_ = copies; }
  void listen_from(Time time) { listening_since_ = time; }

  void advance(Time now, const TextSink& sink);
  /// Ends every wait.
  void flush(Time now, const TextSink& sink);
  [[nodiscard]] Time deadline() const;

 private:
  struct Held {
    StreamPosition position;
    TextAuthor author;
    std::vector<TextBlock> blocks;
    bool redundant;
    Time arrival;

    [[nodiscard]] std::int64_t copies() const { return static_cast<std::int64_t>(blocks.size()) - 1; }
    [[nodiscard]] std::int64_t time_of(const TextBlock& block) const {
      return position.timestamp - block.age;
    }
  };
  struct Author {
    std::optional<StreamPosition> last;  ///< Their newest packet taken.
    std::vector<std::int64_t> taken;     ///< The times of their last blocks, in order.
    std::int64_t marked_before = std::numeric_limits<std::int64_t>::min();

    static constexpr std::size_t kRemembered = 64;
    void take(std::int64_t timestamp);
  };

  /// False for a repeat.
  bool note_arrival(const Packet& packet);
  [[nodiscard]] std::int64_t packets_spanned() const;
  [[nodiscard]] std::int64_t shortfall(std::int64_t count) const {
    return count - count_base_ - packets_spanned();
  }
  void judge_count(std::int64_t count, int harmless, Time now, const TextSink& sink);
  /// Whether later text from its author has already been taken.
  [[nodiscard]] bool overtaken(const Held& packet) const;
  void take_latecomer(const Held& packet, const TextSink& sink);
  void release(Time now, bool force, const TextSink& sink);
  [[nodiscard]] std::int64_t unrecoverable(const Held& packet) const;
  [[nodiscard]] bool may_have_lost_text(const Held& packet) const;
  void take_by_sequence(const Held& packet, const TextSink& sink);
  bool make_room_for_author(std::int64_t timestamp);
  void take_by_timestamp(const Held& packet, const TextSink& sink);
  [[nodiscard]] std::optional<std::uint32_t> only_relayed_author() const;
  void judge(Time gaps_due_by, Time now, const TextSink& sink);
  void judge_unreadable(Time now, const TextSink& sink);

  std::map<std::int64_t, Held> held_;
  std::map<TextAuthor, Author> authors_;
  LossLedger ledger_;
  std::optional<StreamPosition> newest_;
  std::int64_t first_sequence_ = 0;  ///< Of the first packet to arrive.
  std::int64_t packets_before_first_ = 0;
  std::int64_t first_covered_ = 0;  ///< The lowest whose text was seen, if only as a copy.
  std::int64_t next_sequence_ = 0;  ///< Everything below has been taken or given up.
  bool multiparty_ = false;
  int usual_copies_ = 0;
  std::int64_t last_copies_ = -1;
  std::int64_t reported_packets_ = 0;
  std::int64_t marked_shortfall_ = 0;
  Time count_due_ = kNever;
  std::optional<std::int64_t> latest_count_;
  std::int64_t count_base_ = 0;                  ///< What the count was when the series began.
  std::optional<std::int64_t> earlier_packets_;  ///< Of the series before, until a count shows the base.
  Time listening_since_;
  /// How many packets can have been lost before the first. A greater count began before this call.
  std::optional<std::int64_t> most_lost_at_start_;
  std::uint16_t unreadable_sequence_ = 0;
  Time unreadable_due_ = kNever;
  std::array<std::optional<std::uint16_t>, 256> seen_{};
};

}  // namespace tercet::rtp
