#include "rtp/rtcp.hpp"

#include <algorithm>

#include "rtp/packet.hpp"

namespace tercet::rtp {
namespace {

constexpr std::uint8_t kSenderReport = 200;
constexpr std::uint8_t kReceiverReport = 201;
constexpr std::uint8_t kSdes = 202;
constexpr std::uint8_t kBye = 203;
constexpr std::uint8_t kPayloadFeedback = 206;
constexpr std::uint8_t kTransportFeedback = 205;
constexpr std::uint8_t kNack = 1;
constexpr std::uint8_t kTmmbr = 3;
constexpr std::uint8_t kTmmbn = 4;
constexpr std::uint8_t kArrivals = 15;
constexpr std::uint8_t kApplication = 15;
constexpr std::uint8_t kPli = 1;
constexpr std::uint8_t kFir = 4;
constexpr std::uint8_t kCname = 1;
constexpr std::uint8_t kName = 2;
constexpr std::uint8_t kMaxCount = 31;
constexpr std::size_t kMaxItem = 255;
constexpr std::size_t kTrailerRoom = 32;  // For a BYE or a FIR after the descriptions.

/// The size of the first packet; 0 if there is no whole one.
std::size_t first_size(Bytes rest) {
  if (rest.size() < 4 || rest[0] >> 6 != 2) return 0;
  const std::size_t size = 4 + 4 * std::size_t{read16(&rest[2])};
  return size <= rest.size() ? size : 0;
}

void read_blocks(Bytes body, int count, RtcpHandler& handler) {
  for (; count > 0 && body.size() >= 24; --count, body = body.subspan(24)) {
    const std::uint8_t* at = body.data();
    handler.on_report({read32(at), at[4], static_cast<std::int32_t>(read32(at + 4) << 8) >> 8, read32(at + 8),
                       read32(at + 12), read32(at + 16), read32(at + 20)});
  }
}

void read_descriptions(Bytes body, int count, RtcpHandler& handler) {
  for (; count > 0 && body.size() >= 4; --count) {
    SourceDescription source{.ssrc = read32(body.data())};
    std::size_t at = 4;
    for (; at < body.size() && body[at] != 0; at += 2 + std::size_t{body[at + 1]}) {
      if (at + 2 > body.size() || at + 2 + body[at + 1] > body.size()) return;
      const std::string_view text = as_text(body.subspan(at + 2, body[at + 1]));
      if (body[at] == kCname) source.cname = text;
      if (body[at] == kName) source.name = text;
    }
    handler.on_description(source);
    body = body.subspan(std::min(body.size(), at / 4 * 4 + 4));
  }
}

int bitrate_of(std::uint32_t mantissa, std::uint32_t exponent) {
  return static_cast<int>(
      std::min<std::uint64_t>(std::uint64_t{mantissa} << std::min(exponent, 31U), 1U << 30));
}

void read_nacks(Bytes items, RtcpHandler& handler) {
  for (; items.size() >= 4; items = items.subspan(4)) {
    const std::uint32_t mask = std::uint32_t{read16(&items[2])} << 1 | 1;
    for (unsigned bit = 0; bit <= 16; ++bit) {
      if ((mask >> bit & 1) != 0) handler.on_nack(static_cast<std::uint16_t>(read16(items.data()) + bit));
    }
  }
}

/// The states of the packets come first, in runs or vectors, and then a time for each one that arrived.
void read_arrivals(Bytes body, RtcpHandler& handler) {
  constexpr std::size_t kMostPackets = 2048;
  std::array<std::uint8_t, kMostPackets> states;  // How many bytes its time has.
  const std::size_t count = read16(&body[2]);
  if (count > kMostPackets) return;
  Bytes rest = body.subspan(8);
  for (std::size_t known = 0; known < count; rest = rest.subspan(2)) {
    if (rest.size() < 2) return;
    const unsigned chunk = read16(rest.data());
    const unsigned width = chunk < 0x8000 ? 0 : chunk < 0xC000 ? 1 : 2;
    const unsigned length = width == 0 ? chunk & 0x1FFF : 14 / width;
    for (unsigned i = 1; i <= length && known < count; ++i)
      states[known++] = width == 0 ? chunk >> 13 : chunk >> (14 - i * width) & ((1U << width) - 1);
  }
  std::optional<Arrivals> found;
  Duration time = 64ms * (read32(&body[4]) >> 8);
  int lost = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t size = states[i];
    if (size > 2 || size > rest.size()) break;
    lost += size == 0 ? 1 : 0;
    if (size == 0) continue;
    time += 250us * (size == 1 ? rest[0] : static_cast<std::int16_t>(read16(rest.data())));
    rest = rest.subspan(size);
    found = {static_cast<std::uint16_t>(read16(body.data()) + i), time, lost};
  }
  if (found) handler.on_arrivals(*found);
}

/// An exponent of six bits, and then a mantissa of `bits`.
std::uint32_t coded_bitrate(int bitrate, int bits) {
  auto mantissa = static_cast<std::uint32_t>(bitrate);
  std::uint32_t exponent = 0;
  for (; mantissa >> bits != 0; mantissa >>= 1) ++exponent;
  return exponent << bits | mantissa;
}

void read_one(std::uint8_t type, int count, Bytes body, RtcpHandler& handler) {
  const std::uint8_t* at = body.data();
  if (type == kSenderReport && body.size() >= 24) {
    handler.on_sender_info(read32(at), {std::uint64_t{read32(at + 4)} << 32 | read32(at + 8), read32(at + 12),
                                        read32(at + 16), read32(at + 20)});
    read_blocks(body.subspan(24), count, handler);
  } else if (type == kReceiverReport && body.size() >= 4) {
    read_blocks(body.subspan(4), count, handler);
  } else if (type == kSdes) {
    read_descriptions(body, count, handler);
  } else if (type == kBye) {
    for (; count > 0 && body.size() >= 4; --count, body = body.subspan(4))
      handler.on_bye(read32(body.data()));
  } else if (type == kPayloadFeedback && count == kPli && body.size() >= 8) {
    handler.on_keyframe_request(std::nullopt);
  } else if (type == kPayloadFeedback && count == kFir && body.size() >= 16) {
    handler.on_keyframe_request(body[12]);
  } else if (type == kPayloadFeedback && count == kApplication && body.size() >= 16 &&
             as_text(body.subspan(8, 4)) == "REMB") {
    handler.on_bitrate_limit(BitrateLimit::remb, bitrate_of(read32(at + 12) & 0x3FFFF, body[13] >> 2));
  } else if (type == kTransportFeedback && count == kTmmbr && body.size() >= 16) {
    handler.on_bitrate_limit(BitrateLimit::tmmbr, bitrate_of(read32(at + 12) >> 9 & 0x1FFFF, body[12] >> 2));
  } else if (type == kTransportFeedback && count == kNack && body.size() >= 12) {
    read_nacks(body.subspan(8), handler);
  } else if (type == kTransportFeedback && count == kArrivals && body.size() >= 16) {
    read_arrivals(body.subspan(8), handler);
  }
}

}  // namespace

std::optional<std::uint32_t> rtcp_sender(Bytes datagram) {
  if (!is_rtcp(datagram) || first_size(datagram) < 8) return std::nullopt;
  return read32(&datagram[4]);
}

void read_rtcp(Bytes datagram, RtcpHandler& handler) {
  while (const std::size_t size = first_size(datagram)) {
    read_one(datagram[1], datagram[0] & kMaxCount, datagram.subspan(4, size - 4), handler);
    datagram = datagram.subspan(size);
  }
}

void RtcpWriter::begin(std::uint8_t type, std::uint8_t count) {
  start_ = size_;
  put(0x80000000U | std::uint32_t{count} << 24 | std::uint32_t{type} << 16);
}

void RtcpWriter::put(std::uint32_t word) {
  write32(&buffer_[size_], word);
  size_ += 4;
}

void RtcpWriter::end() {
  write16(&buffer_[start_ + 2], static_cast<std::uint32_t>((size_ - start_) / 4 - 1));
}

void RtcpWriter::report(const std::optional<SenderInfo>& sender, const std::optional<ReportBlock>& block) {
  begin(sender ? kSenderReport : kReceiverReport, block ? 1 : 0);
  put(ssrc_);
  if (sender) {
    put(static_cast<std::uint32_t>(sender->ntp_time >> 32));
    put(static_cast<std::uint32_t>(sender->ntp_time));
    put(sender->timestamp);
    put(sender->packets);
    put(sender->octets);
  }
  if (block) {
    put(block->ssrc);
    put(std::uint32_t{block->fraction_lost} << 24 |
        (static_cast<std::uint32_t>(block->total_lost) & 0xFFFFFF));
    put(block->highest_sequence);
    put(block->jitter);
    put(block->last_report);
    put(block->delay_since_report);
  }
  end();
}

bool RtcpWriter::describe(const SourceDescription& source) {
  const std::string_view cname = source.cname.substr(0, kMaxItem);
  const std::string_view name = source.name.substr(0, kMaxItem);
  if (size_ + 16 + cname.size() + name.size() + kTrailerRoom > buffer_.size()) return false;
  if (buffer_[start_ + 1] != kSdes || (buffer_[start_] & kMaxCount) == kMaxCount) begin(kSdes, 0);
  ++buffer_[start_];
  put(source.ssrc);
  for (const auto& [item, text] : {std::pair(kCname, cname), std::pair(kName, name)}) {
    if (text.empty()) continue;
    buffer_[size_++] = item;
    buffer_[size_++] = static_cast<std::uint8_t>(text.size());
    std::ranges::copy(text, &buffer_[size_]);
    size_ += text.size();
  }
  size_ = size_ / 4 * 4 + 4;  // One to four zero bytes end the list.
  end();
  return true;
}

void RtcpWriter::bye() {
  begin(kBye, 1);
  put(ssrc_);
  end();
}

void RtcpWriter::pli(std::uint32_t media_ssrc) {
  begin(kPayloadFeedback, kPli);
  put(ssrc_);
  put(media_ssrc);
  end();
}

void RtcpWriter::nack(std::uint32_t media_ssrc, std::span<const std::uint16_t> missing) {
  begin(kTransportFeedback, kNack);
  put(ssrc_);
  put(media_ssrc);
  for (std::size_t i = 0; i < missing.size();) {
    const std::uint16_t first = missing[i++];
    std::uint32_t mask = 0;
    for (; i < missing.size() && ahead(missing[i], first) <= 16; ++i)
      mask |= 1U << (ahead(missing[i], first) - 1);
    put(std::uint32_t{first} << 16 | mask);
  }
  end();
}

void RtcpWriter::put_limit(std::uint8_t format, std::uint32_t ssrc, int bitrate, std::uint32_t overhead) {
  begin(kTransportFeedback, format);
  put(ssrc_);
  put(0);
  put(ssrc);
  put(coded_bitrate(bitrate, 17) << 9 | overhead);
  end();
}

void RtcpWriter::tmmbn(std::uint32_t owner, int bitrate) { put_limit(kTmmbn, owner, bitrate, 0); }

void RtcpWriter::limit(BitrateLimit kind, std::uint32_t media_ssrc, int bitrate) {
  if (kind == BitrateLimit::tmmbr) {
    put_limit(kTmmbr, media_ssrc, bitrate, kPacketOverhead);
    return;
  }
  begin(kPayloadFeedback, kApplication);
  put(ssrc_);
  put(0);
  put(read32(as_bytes("REMB").data()));
  put(1U << 24 | coded_bitrate(bitrate, 18));
  put(media_ssrc);
  end();
}

void RtcpWriter::fir(std::uint32_t media_ssrc, std::uint8_t number) {
  begin(kPayloadFeedback, kFir);
  put(ssrc_);
  put(0);
  put(media_ssrc);
  put(std::uint32_t{number} << 24);
  end();
}

}  // namespace tercet::rtp
