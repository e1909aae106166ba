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

void RtcpWriter::tmmbn(std::uint32_t owner, int bitrate) {
  auto mantissa = static_cast<std::uint32_t>(bitrate);
  std::uint32_t exponent = 0;
  for (; mantissa > 0x1FFFF; mantissa >>= 1) ++exponent;
  begin(kTransportFeedback, kTmmbn);
  put(ssrc_);
  put(0);
  put(owner);
  put(exponent << 26 | mantissa << 9);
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
