#include "rtp/text/receiver.hpp"

#include <algorithm>

#include "codecs/t140.hpp"
#include "rtp/continuity.hpp"

namespace tercet::rtp {
namespace {

bool has_text(const TextBlock& block) { return !codecs::t140::clean(block.bytes).empty(); }

/// Whether nothing that was typed can have gone before it.
bool opens_stream(const std::vector<TextBlock>& blocks) {
  const auto first =
      std::ranges::find_if(blocks, [](const TextBlock& block) { return !block.bytes.empty(); });
  return first != blocks.end() && first->bytes.starts_with(codecs::t140::kBom);
}

}  // namespace

TextReceiver::TextReceiver(TextSink sink, LastPackets earlier)
    : sink_([this, pass = std::move(sink)](const ReceivedText& text) {
        marked_ = text.is_loss_mark;
        pass(text);
      }),
      last_packets_(std::move(earlier)) {}

void TextReceiver::configure(const TextFormat& format, Time now) {
  if (format.multiparty != format_.multiparty && !format.multiparty) {
    for (Series& each : series_) {
      each.stream.flush(now, sink_);
      each.stream.expect_authors(false);
    }
  }
  format_ = format;
  listening_since_ = std::min(listening_since_, now);
}

TextReceiver::Series& TextReceiver::add_series(std::uint32_t ssrc, Time now) {
  if (series_.size() == Continuity::kMaxSeries) {
    series_.back().stream.flush(now, sink_);
    series_.pop_back();
  }
  Series& added = series_.emplace_back(Series{.ssrc = ssrc});
  added.stream.assume_copies(format_.generations);
  added.stream.listen_from(listening_since_);
  added.stream.expect_authors(format_.multiparty && format_.peer_is_mixer);
  return added;
}

/// No number shows what was lost between two series. So there is a mark, unless something else shows that
/// nothing was.
TextReceiver::Series& TextReceiver::begin_series(const Packet& packet, bool overlaps,
                                                 const std::vector<TextBlock>& blocks, Time now) {
  Series* before = !series_.empty() && series_.front().number != 0 ? &series_.front() : nullptr;
  if (before != nullptr && !before->finished) {
    const bool closed_and_opened = before->said_bye && before->stream.accounted_for() && opens_stream(blocks);
    const bool whole = overlaps || closed_and_opened || before->stream.followed_by(packet);
    before->stream.flush(now, sink_);
    if (!whole) note_loss(now);
  }
  auto added = std::ranges::find_if(
      series_, [&](const Series& each) { return each.number == 0 && each.ssrc == packet.ssrc; });
  if (added == series_.end()) {
    add_series(packet.ssrc, now);
    added = std::prev(series_.end());
  }
  if (before != nullptr && !before->finished) added->stream.succeed(before->stream);
  added->number = packet.series;
  series_.splice(series_.begin(), series_, added);
  return *added;
}

void TextReceiver::note_loss(Time now) {
  if (!marked_) sink_({std::nullopt, std::string(codecs::t140::kLossMark), now, true});
}

/// Some phones send with their own payload numbers, where they should use ours. Ours win where they clash.
std::optional<std::vector<TextBlock>> TextReceiver::read(const Packet& packet, bool& redundant) const {
  const PayloadType type = packet.payload_type;
  const bool ours = type == format_.receive.t140 || type == format_.receive.red;
  const TextFormat::Types& types = ours ? format_.receive : format_.send;
  redundant = type == types.red && !packet.payload.empty();
  // A packet of another type is a keep-alive, and only its sequence number matters.
  if (!redundant) return {{{0, std::string(type == types.t140 ? as_text(packet.payload) : "")}}};
  auto blocks = parse_red(packet.payload, format_.receive.t140);
  return blocks ? blocks : parse_red(packet.payload, format_.send.t140);
}

void TextReceiver::receive(const Packet& packet, Time now) {
  if (packet.series == 0) return;
  Packet header = packet;
  if (!format_.multiparty) header.csrc.reset();
  bool redundant = false;
  std::optional<std::vector<TextBlock>> blocks = read(packet, redundant);

  const bool is_former = !series_.empty() && packet.series < series_.front().number;
  const bool overlaps = blocks && redundant && !is_former && hide_copies_from_before(header, *blocks);
  const auto known = std::ranges::find(series_, packet.series, &Series::number);
  if (known == series_.end() && is_former) return;
  SourceStream& stream =
      known != series_.end()
          ? known->stream
          : begin_series(header, overlaps, blocks.value_or(std::vector<TextBlock>()), now).stream;
  if (header.csrc) stream.expect_authors(true);
  if (blocks) {
    stream.receive(header, std::move(*blocks), redundant, now, sink_);
  } else {
    stream.receive_unreadable(header, now);
  }
}

/// A sender may keep its redundancy across a restart, where no number or time shows what is a repeat. True if
/// the copies prove that this packet follows on from the last.
bool TextReceiver::hide_copies_from_before(const Packet& packet, std::vector<TextBlock>& blocks) {
  if (last_packets_.size() > SourceStream::kMaxAuthors) last_packets_.clear();
  LastPacket& last = last_packets_[packet.csrc];
  const bool same_series = last.header.series == packet.series;
  if (same_series && ahead(packet.sequence, last.header.sequence) <= 0) return false;
  const LastPacket before = std::exchange(last, {packet, blocks});
  last.header.payload = {};
  if (same_series) return false;
  for (std::size_t overlap = std::min(before.blocks.size(), blocks.size() - 1); overlap > 0; --overlap) {
    const auto repeated = std::span(blocks).first(overlap);
    if (!std::ranges::equal(repeated, std::span(before.blocks).last(overlap), {}, &TextBlock::bytes,
                            &TextBlock::bytes))
      continue;
    // One block may well have been typed again. Its time tells, where the sender's clock has run on.
    const bool same_time = packet.timestamp - repeated.back().age == before.header.timestamp;
    const bool proven = std::ranges::count_if(repeated, has_text) > (same_time ? 0 : 1);
    // A BOM shows nothing, but still counts as received.
    for (TextBlock& block : repeated) block.bytes = block.bytes.empty() ? "" : codecs::t140::kBom;
    return proven;
  }
  return false;
}

TextReceiver::Series* TextReceiver::reported_as(std::uint32_t ssrc, Time now) {
  const auto found = std::ranges::find(series_, ssrc, &Series::ssrc);
  if (found != series_.end()) {
    reports_name_series_ = reports_name_series_ || found->number != 0;
    return found == series_.begin() || found->number == 0 ? &*found : nullptr;
  }
  // Then every packet under a new SSRC has been lost so far.
  return series_.empty() || reports_name_series_ ? &add_series(ssrc, now) : nullptr;
}

void TextReceiver::on_packet_count(std::uint32_t ssrc, std::uint32_t packets, Time now) {
  if (Series* series = reported_as(ssrc, now)) series->stream.on_packet_count(packets, now);
}

void TextReceiver::on_bye(std::uint32_t ssrc) {
  if (!series_.empty() && series_.front().ssrc == ssrc) series_.front().said_bye = true;
}

void TextReceiver::on_relayed_source(std::uint32_t sender, std::uint32_t csrc, Time now) {
  Series* series = format_.multiparty ? reported_as(sender, now) : nullptr;
  if (series == nullptr) return;
  series->stream.expect_authors(true);
  series->stream.note_author(csrc);
}

void TextReceiver::advance(Time now) {
  for (Series& each : series_) each.stream.advance(now, sink_);
}

void TextReceiver::finish(Time now) {
  for (Series& each : series_) {
    if (!std::exchange(each.finished, true)) each.stream.finish(now, sink_);
  }
  for (auto& [author, last] : last_packets_) last.header.series = 0;
}

Time TextReceiver::deadline() const {
  Time earliest = kNever;
  for (const Series& each : series_) earliest = std::min(earliest, each.stream.deadline());
  return earliest;
}

}  // namespace tercet::rtp
