#include "rtp/text/receiver.hpp"

#include <algorithm>

#include "codecs/t140.hpp"

namespace tercet::rtp {

void TextReceiver::configure(const TextFormat& format, Time now) {
  if (format.multiparty != format_.multiparty && !format.multiparty) {
    flush(now);
    for (auto& [ssrc, stream] : streams_) stream.expect_authors(false);
  }
  format_ = format;
  listening_since_ = std::min(listening_since_, now);
}

SourceStream& TextReceiver::stream(std::uint32_t ssrc, Time now) {
  const auto found = std::ranges::find(streams_, ssrc, [](const auto& entry) { return entry.first; });
  if (found != streams_.end()) {
    streams_.splice(streams_.begin(), streams_, found);
    return found->second;
  }
  if (streams_.size() == kMaxStreams) {
    streams_.back().second.flush(now, sink_);
    streams_.pop_back();
  }
  SourceStream& added = streams_.emplace_front(ssrc, SourceStream()).second;
  added.assume_copies(format_.generations);
  added.listen_from(listening_since_);
  added.expect_authors(format_.multiparty && format_.peer_is_mixer);
  return added;
}

void TextReceiver::receive(const Packet& packet, Time now) {
  const bool redundant = packet.payload_type == format_.receive.red;
  const bool plain = packet.payload_type == format_.receive.t140;
  const bool known_ssrc =
      std::ranges::any_of(streams_, [&](const auto& entry) { return entry.first == packet.ssrc; });
  if (!known_ssrc && !redundant && !plain) return;
  // Text that still waits under the old SSRC came first.
  if (!known_ssrc && !streams_.empty()) streams_.front().second.flush(now, sink_);
  SourceStream& source = stream(packet.ssrc, now);

  Packet header = packet;
  if (!format_.multiparty) header.csrc.reset();
  if (header.csrc) source.expect_authors(true);
  if (!redundant || packet.payload.empty()) {
    // A packet of another type is a keep-alive, and only its sequence number matters.
    source.receive(header, {{0, std::string(plain ? as_text(packet.payload) : "")}}, false, now, sink_);
    return;
  }
  // The inner type should be ours, but some senders keep their own number for it.
  auto blocks = parse_red(packet.payload, format_.receive.t140);
  if (!blocks) blocks = parse_red(packet.payload, format_.send.t140);
  if (blocks) {
    hide_copies_from_before(header, *blocks);
    source.receive(header, std::move(*blocks), true, now, sink_);
  } else {
    source.receive_unreadable(header, now);
  }
}

/// A sender may keep its redundancy across a change of SSRC, where no number or time shows what is a repeat.
void TextReceiver::hide_copies_from_before(const Packet& packet, std::vector<TextBlock>& blocks) {
  if (last_packets_.size() > SourceStream::kMaxAuthors) last_packets_.clear();
  LastPacket& last = last_packets_[packet.csrc];
  const LastPacket before = std::exchange(last, {packet.ssrc, blocks});
  if (before.ssrc == packet.ssrc) return;
  for (std::size_t overlap = std::min(before.blocks.size(), blocks.size() - 1); overlap > 0; --overlap) {
    const auto repeated = std::span(blocks).first(overlap);
    if (!std::ranges::equal(repeated, std::span(before.blocks).last(overlap), {}, &TextBlock::bytes,
                            &TextBlock::bytes))
      continue;
    // A BOM shows nothing, but still counts as received.
    for (TextBlock& block : repeated) block.bytes = block.bytes.empty() ? "" : codecs::t140::kBom;
    return;
  }
}

void TextReceiver::on_packet_count(std::uint32_t ssrc, std::uint32_t packets, Time now) {
  // Some phones report under another SSRC than they send with. Such a count says nothing about our stream.
  if (streams_.empty() || streams_.front().first == ssrc) stream(ssrc, now).on_packet_count(packets, now);
}

void TextReceiver::on_relayed_source(std::uint32_t sender, std::uint32_t csrc, Time now) {
  if (!format_.multiparty) return;
  SourceStream& source = stream(sender, now);
  source.expect_authors(true);
  source.note_author(csrc);
}

void TextReceiver::advance(Time now) {
  for (auto& [ssrc, stream] : streams_) stream.advance(now, sink_);
}

void TextReceiver::flush(Time now) {
  for (auto& [ssrc, stream] : streams_) stream.flush(now, sink_);
}

Time TextReceiver::deadline() const {
  Time earliest = kNever;
  for (const auto& [ssrc, stream] : streams_) earliest = std::min(earliest, stream.deadline());
  return earliest;
}

}  // namespace tercet::rtp
