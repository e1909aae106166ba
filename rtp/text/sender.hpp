// Sends text to one peer, with redundancy, within its `cps` (RFC 4103, RFC 9071 §3).
//
// Text travels in lanes. A multiparty peer gets one lane per author, each with its own redundancy; any
// other peer gets a single lane.
#pragma once

#include <list>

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

  /// `batching` is 300 ms for an endpoint and 0 for a mixer. `on_drop` is told of each mark made here.
  TextSender(Session& session, Duration batching, std::function<void()> on_drop = {})
      : session_(session), batching_(batching), on_drop_(std::move(on_drop)) {}

  /// While not `enabled`, as on hold, text waits.
  void configure(const TextFormat& format, bool enabled, Time now);
  /// The next configure() is for a new device, which gets a BOM and is owed no copies. Text waits until then.
  void reopen();
  /// Queues text; advance() sends it.
  void write(const Text& text, Time now);
  void wait_until(Time time) { not_before_ = time; }
  /// Takes back all that is queued, oldest first.
  std::vector<Text> take_queued();
  void on_report(const ReportBlock& block, Time now) { rate_.on_report(block, now); }

  void advance(Time now);
  [[nodiscard]] Time deadline() const;

  [[nodiscard]] bool has_queued() const;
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
  };

  bool resume(Time now);
  Lane& lane(TextAuthor author);
  void discard_overdue(Lane& lane, Time now);
  void send_queued(Lane& lane, std::size_t share, Time now);
  std::string take_block(Lane& lane, std::size_t characters);
  void send(Lane& lane, std::string primary, Time now);
  [[nodiscard]] std::vector<TextBlock> copies(const Lane& lane, std::uint32_t timestamp) const;
  [[nodiscard]] Duration copy_interval() const;
  [[nodiscard]] Time text_due(const Lane& lane) const;

  Session& session_;
  Duration batching_;
  std::function<void()> on_drop_;
  TextFormat format_;
  SendRate rate_;
  std::list<Lane> lanes_;
  bool enabled_ = false;
  bool running_ = false;
  bool opened_ = false;
  bool out_of_budget_ = false;
  bool paused_ = true;  ///< The next packet is the first after idleness.
  Time epoch_;
  Time not_before_;
  Time running_since_;
  Time last_packet_;
  std::optional<std::uint32_t> last_timestamp_;
};

}  // namespace tercet::rtp
