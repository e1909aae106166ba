// Sends text to one peer, with redundancy, within its `cps` (RFC 4103, RFC 9071 §3).
//
// Text travels in lanes. A multiparty peer gets one lane per author, each with its own redundancy; any
// other peer gets a single lane.
#pragma once

#include <list>

#include "codecs/erasures.hpp"
#include "rtp/session.hpp"
#include "rtp/text/send_rate.hpp"
#include "rtp/text/source_stream.hpp"

namespace tercet::rtp {

class TextSender {
 public:
  /// Per lane. Past it, new text is replaced by a loss mark.
  static constexpr std::size_t kMaxQueuedBytes = 64 * std::size_t{1024};
  /// For all lanes. Past it, new text is replaced by a general mark.
  static constexpr std::size_t kMaxTotalBytes = 16 * kMaxQueuedBytes;
  /// Text that `cps` has held back this long is replaced by a loss mark, unless it is spared (RFC 9071 §8).
  static constexpr Duration kLongestDelay = 15s;

  struct Text {
    TextAuthor author;
    std::string text;  ///< Cleaned.
    bool spared = true;
  };

  struct Watchers {
    /// A mark has been put in place of that author's text.
    std::function<void(TextAuthor)> on_drop;
    /// `has_text` if its primary block has.
    std::function<void(const Packet& packet, bool has_text, Time now)> on_sent;
  };

  /// `batching` is 300 ms for an endpoint and 0 for a mixer.
  TextSender(Session& session, Duration batching, Watchers watchers = {})
      : session_(&session), batching_(batching), watchers_(std::move(watchers)) {}

  /// While not `enabled`, as on hold, text waits.
  void configure(const TextFormat& format, bool enabled, Time now);
  /// The next configure() is for a new device, which gets a BOM and is owed no copies. Text waits until then.
  void reopen();
  /// The same for a new session. Null while there is none.
  void move_to(Session* session);
  /// While held back, it sends no new text.
  void hold_back(bool held) { held_back_ = held; }
  /// Sends a packet that the reader can do without.
  void send_empty(Time now);
  /// Sends at once the copies of text that are still to go.
  void hurry_copies(Time now);
  /// The reader's next packet may be the first to a new receiver, which would show the copies as new text.
  void forget_copies();
  /// Puts a mark after the last of that author's text that has gone, and `then` after that.
  void mark_sent_text(TextAuthor author, Time now, const std::string& then = {});
  /// With several authors, a paste leaves some of the reader's `cps` to the others.
  void share_rate(bool shared) { shares_rate_ = shared; }
  /// Queues text; advance() sends it.
  void write(const Text& text, Time now);
  /// Takes back all that is queued, oldest first.
  std::vector<Text> take_queued();
  void on_report(const ReportBlock& block, Time now) { rate_.on_report(block, now); }

  void advance(Time now);
  [[nodiscard]] Time deadline() const;

  [[nodiscard]] bool has_queued() const;
  /// Whether a copy of some text is still to go.
  [[nodiscard]] bool owes_text() const;
  /// Everything has been sent, copies included.
  [[nodiscard]] bool idle() const;

 private:
  struct Queued {
    Text text;
    Time since;
  };
  struct Sent {
    std::uint32_t timestamp;
    std::string bytes;
  };
  struct Lane {
    TextAuthor key;
    std::list<Queued> queue;
    std::size_t queued_bytes = 0;
    std::vector<Sent> history;  ///< The last primaries, oldest first.
    int owed = 0;               ///< Packets that must still follow the last text.
    Time last_packet;
    Time last_text;
    TextAuthor last_author;
    bool out_of_budget = false;
    bool sent_text = false;  ///< Since it last owed nothing.

    [[nodiscard]] bool repeats_text() const { return owed > 0 && sent_text; }
  };

  bool resume(Time now);
  void note_drop(TextAuthor author) const;
  [[nodiscard]] std::size_t budget_for(const Lane& lane, Time now);
  std::string guard_marks(TextAuthor lane, std::string block);
  Lane& lane(TextAuthor author);
  void discard_overdue(Lane& lane, Time now);
  void send_queued(Lane& lane, std::size_t share, Time now);
  std::string take_block(Lane& lane, std::size_t characters);
  void send(Lane& lane, std::string primary, Time now);
  [[nodiscard]] std::vector<TextBlock> copies(const Lane& lane, std::uint32_t timestamp) const;
  [[nodiscard]] Duration copy_interval() const;
  [[nodiscard]] Time text_due(const Lane& lane) const;

  Session* session_;
  Duration batching_;
  Watchers watchers_;
  TextFormat format_;
  SendRate rate_;
  std::list<Lane> lanes_;
  std::map<TextAuthor, codecs::t140::Erasures> erasures_;  ///< Of the lanes that have had a mark lately.
  bool enabled_ = false;
  bool held_back_ = false;
  bool shares_rate_ = false;
  bool running_ = false;
  bool opened_ = false;
  bool paused_ = true;  ///< The next packet is the first after idleness.
  Time epoch_;
  Time running_since_;
  Time last_packet_;
  std::optional<std::uint32_t> last_timestamp_;
};

}  // namespace tercet::rtp
