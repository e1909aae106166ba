// Turns a peer's text packets into each author's text: complete and in order, or marked where it is not.
#pragma once

#include <list>

#include "rtp/text/source_stream.hpp"

namespace tercet::rtp {

class TextReceiver {
 public:
  struct LastPacket {
    Packet header;
    std::vector<TextBlock> blocks;
  };
  using LastPackets = std::map<TextAuthor, LastPacket>;

  /// `earlier` are those of the phone's stream before, of which this one may still carry copies.
  explicit TextReceiver(TextSink sink, LastPackets earlier = {});
  TextReceiver(const TextReceiver&) = delete;
  TextReceiver& operator=(const TextReceiver&) = delete;

  void configure(const TextFormat& format, Time now);
  /// Takes a packet that has its `series`.
  void receive(const Packet& packet, Time now);
  /// A packet has come that nobody can read.
  void note_loss(Time now);
  void on_packet_count(std::uint32_t ssrc, std::uint32_t packets, Time now);
  void on_bye(std::uint32_t ssrc);
  /// RTCP described a source other than its sender, so the peer is a mixer.
  void on_relayed_source(std::uint32_t sender, std::uint32_t csrc, Time now);

  void advance(Time now);
  /// The device has gone. Ends every wait; what comes after it is a new beginning.
  void finish(Time now);
  [[nodiscard]] Time deadline() const;
  /// After finish().
  LastPackets take_last_packets() { return std::exchange(last_packets_, {}); }

 private:
  struct Series {
    std::uint32_t number = 0;  ///< 0 while only reports have told of it.
    std::uint32_t ssrc = 0;
    SourceStream stream;
    bool said_bye = false;
    bool finished = false;
  };

  Series& add_series(std::uint32_t ssrc, Time now);
  Series* reported_as(std::uint32_t ssrc, Time now);
  Series& begin_series(const Packet& packet, bool overlaps, const std::vector<TextBlock>& blocks, Time now);
  [[nodiscard]] std::optional<std::vector<TextBlock>> read(const Packet& packet, bool& redundant) const;
  bool hide_copies_from_before(const Packet& packet, std::vector<TextBlock>& blocks);

  TextSink sink_;
  bool marked_ = false;  ///< The last that went to the sink is a mark.
  TextFormat format_;
  Time listening_since_ = kNever;
  bool reports_name_series_ = false;  ///< Some phones report under another SSRC than they send with.
  LastPackets last_packets_;
  std::list<Series> series_;  ///< The newest first, and last those that only reports have told of.
};

}  // namespace tercet::rtp
