// Turns a peer's text packets into each author's text: complete and in order, or marked where it is not.
#pragma once

#include <list>

#include "rtp/text/source_stream.hpp"

namespace tercet::rtp {

class TextReceiver {
 public:
  /// SSRCs remembered, so that late packets from before a change are not taken for new.
  static constexpr std::size_t kMaxStreams = 4;

  explicit TextReceiver(TextSink sink) : sink_(std::move(sink)) {}

  void configure(const TextFormat& format, Time now);
  void receive(const Packet& packet, Time now);
  void on_packet_count(std::uint32_t ssrc, std::uint32_t packets, Time now);
  /// RTCP described a source other than its sender, so the peer is a mixer.
  void on_relayed_source(std::uint32_t sender, std::uint32_t csrc, Time now);

  void advance(Time now);
  void flush(Time now);
  [[nodiscard]] Time deadline() const;

 private:
  struct LastPacket {
    std::uint32_t ssrc = 0;
    std::vector<TextBlock> blocks;
  };

  SourceStream& stream(std::uint32_t ssrc, Time now);
  void hide_copies_from_before(const Packet& packet, std::vector<TextBlock>& blocks);

  TextSink sink_;
  TextFormat format_;
  Time listening_since_ = kNever;
  std::map<TextAuthor, LastPacket> last_packets_;
  std::list<std::pair<std::uint32_t, SourceStream>> streams_;  ///< Last used first.
};

}  // namespace tercet::rtp
