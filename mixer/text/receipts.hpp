// The packets of text that have gone to one reader with no sign yet that they got there.
#pragma once

#include <deque>
#include <map>

#include "rtp/session.hpp"
#include "rtp/text/source_stream.hpp"

namespace tercet::mixer {

class Receipts {
 public:
  /// As many as a phone's socket holds. Older ones can be marked, but not sent again.
  static constexpr std::size_t kMaxPackets = 250;
  using Authors = std::vector<rtp::TextAuthor>;

  void add(const rtp::Packet& packet, bool has_text, Time now);
  /// It lifts no doubt, since Linphone reports packets that it then drops at a hold.
  void on_report(const rtp::ReportBlock& block);
  /// A packet from where ours go shows that the way there has been open.
  void on_heard(Time now);
  /// The phone may make a new receiver, which could not tell a packet that comes again from a new one. What
  /// has gone `since` then may have found the old one closed, and is in doubt.
  void cut(Time since);
  /// The peer is elsewhere. Sends the packets again under their own numbers, by which a phone that has had
  /// them drops them. Returns whose text can no longer be sent again.
  Authors redirect(rtp::Session& session);

  Authors take_doubtful();
  void lift_doubt() { doubtful_.clear(); }
  /// All whose text is not known to have arrived.
  Authors take_unproven();
  [[nodiscard]] bool ever_heard() const { return heard_; }
  /// Whether the reader says what it gets, so that the lack of a receipt means something.
  [[nodiscard]] bool reports() const { return reports_; }

 private:
  struct Sent {
    rtp::Packet header;
    std::string payload;
    Time time;
    bool has_text;
  };
  /// The number of each author's last packet with text.
  using LastPackets = std::map<rtp::TextAuthor, std::uint16_t>;

  static Authors take(LastPackets& packets);
  void forget_oldest();

  std::deque<Sent> sent_;
  LastPackets forgotten_;
  LastPackets doubtful_;
  std::map<rtp::TextAuthor, Time> last_text_;
  bool heard_ = false;
  bool reports_ = false;
};

}  // namespace tercet::mixer
