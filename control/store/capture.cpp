#include "control/store/capture.hpp"

#include <bit>
#include <cstring>

namespace tercet::store::capture {
namespace {

static_assert(std::endian::native == std::endian::little, "recordings are little-endian");

constexpr std::uint32_t kSection = 0x0A0D0D0A;
constexpr std::uint32_t kInterface = 1;
constexpr std::uint32_t kPacket = 6;
constexpr std::uint32_t kRawIp = 101;
constexpr std::uint32_t kUpperPdu = 252;
constexpr std::uint32_t kMediaInterface = 0;
constexpr std::uint32_t kTextInterface = 1;
constexpr std::uint32_t kFlagsOption = 2 | 4 << 16;  // With its length.
constexpr std::uint32_t kInbound = 1;
constexpr std::uint32_t kOutbound = 2;
constexpr std::size_t kPacketHead = 28;
constexpr std::size_t kPacketTail = 16;
constexpr std::size_t kUdpHeader = 8;

/// Of Wireshark's exported PDUs.
enum Tag : std::uint8_t {
  end_of_tags = 0,
  dissector_name = 12,
  ipv4_source = 20,
  ipv6_source = 22,
  port_type = 24,
  source_port = 25,
  destination_port = 26
};

constexpr std::size_t padded(std::size_t size) { return (size + 3) / 4 * 4; }

void put(std::string& out, std::initializer_list<std::uint32_t> words) {
  out.append(reinterpret_cast<const char*>(words.begin()), 4 * words.size());
}

std::uint32_t word(std::string_view block, std::size_t at) {
  std::uint32_t value = 0;
  std::memcpy(&value, block.data() + at, sizeof value);
  return value;
}

Duration time_of(std::string_view block) {
  constexpr std::uint64_t kLatest = std::uint64_t{1} << 53;  // In 2255. Later ones would overflow.
  return std::chrono::microseconds(std::min(std::uint64_t{word(block, 12)} << 32 | word(block, 16), kLatest));
}

void put_packet(std::string& out, std::uint32_t interface, Duration time, bool sent, std::string_view head,
                std::string_view body) {
  const auto original = static_cast<std::uint32_t>(head.size() + body.size());
  const std::uint32_t kept = std::min<std::uint32_t>(original, kMaxPacket);
  const auto total = static_cast<std::uint32_t>(kPacketHead + padded(kept) + kPacketTail);
  const auto micros = static_cast<std::uint64_t>(time / 1us);
  put(out, {kPacket, total, interface, static_cast<std::uint32_t>(micros >> 32),
            static_cast<std::uint32_t>(micros), kept, original});
  out.append(head).append(body.substr(0, kept - head.size())).append(padded(kept) - kept, '\0');
  put(out, {kFlagsOption, sent ? kOutbound : kInbound, 0, total});
}

void put_tag(std::string& out, int tag, std::string_view value) {
  const std::size_t size = padded(value.size());
  out.append({0, static_cast<char>(tag), 0, static_cast<char>(size)})
      .append(value)
      .append(size - value.size(), '\0');
}

void put_tag(std::string& out, int tag, std::uint32_t number) {
  std::array<std::uint8_t, 4> bytes{};
  rtp::write32(bytes.data(), number);
  put_tag(out, tag, rtp::as_text(bytes));
}

void read_datagram(Bytes packet, Item& item) {
  const std::size_t ip_header = !packet.empty() && packet[0] >> 4 == 6 ? 40 : 20;
  if (packet.size() < ip_header + kUdpHeader) return;
  item.kind = Item::Kind::datagram;
  item.local_port = rtp::read16(&packet[ip_header + (item.sent ? 0 : 2)]);
  item.payload = packet.subspan(ip_header + kUdpHeader);
}

void read_note(Bytes packet, Item& item) {
  constexpr std::string_view kTags("\0\x0C\0\4json\0\0\0\0", 12);
  if (!rtp::as_text(packet).starts_with(kTags)) return;
  item.kind = Item::Kind::note;
  item.payload = packet.subspan(kTags.size());
}

}  // namespace

void put_header(std::string& out) {
  put(out, {kSection, 28, 0x1A2B3C4D, 1, ~0U, ~0U, 28});
  for (const std::uint32_t link : {kRawIp, kUpperPdu}) put(out, {kInterface, 20, link, kMaxPacket, 20});
}

void put_datagram(std::string& out, Duration time, const Way& way, Bytes payload) {
  constexpr std::uint8_t kUdp = 17;
  constexpr std::uint8_t kHops = 64;
  const Address& from = way.sent ? way.local : way.peer;
  const Address& to = way.sent ? way.peer : way.local;
  const bool v6 = from.is_v6() && to.is_v6();
  const std::size_t ip_header = v6 ? 40 : 20;
  const std::size_t address = v6 ? 16 : 4;
  const auto length = static_cast<std::uint32_t>(kUdpHeader + payload.size());
  std::array<std::uint8_t, 48> head{};
  std::memcpy(&head[ip_header - 2 * address], from.octets(), address);
  std::memcpy(&head[ip_header - address], to.octets(), address);
  if (v6) {
    head[0] = 0x60;
    rtp::write32(&head[4], length << 16 | kUdp << 8 | kHops);
  } else {
    rtp::write32(head.data(), 0x45 << 24 | (20 + length));
    rtp::write16(&head[8], kHops << 8 | kUdp);
    std::uint32_t sum = 0;
    for (std::size_t at = 0; at < ip_header; at += 2) sum += rtp::read16(&head[at]);
    sum = (sum & 0xFFFF) + (sum >> 16);
    rtp::write16(&head[10], ~(sum + (sum >> 16)));
  }
  rtp::write32(&head[ip_header], std::uint32_t{from.port()} << 16 | to.port());
  rtp::write16(&head[ip_header + 4], length);
  put_packet(out, kMediaInterface, time, way.sent, rtp::as_text(Bytes(head).first(ip_header + kUdpHeader)),
             rtp::as_text(payload));
}

void put_text(std::string& out, Duration time, std::string_view dissector, std::string_view text,
              const Way& way) {
  std::string tags;
  put_tag(tags, dissector_name, dissector);
  if (way.local && way.peer) {
    put_tag(tags, port_type, way.tcp ? 2 : 3);
    for (const int end : {0, 1}) {
      const Address& address = (end == 0) == way.sent ? way.local : way.peer;
      put_tag(tags, (address.is_v6() ? ipv6_source : ipv4_source) + end,
              rtp::as_text({address.octets(), address.is_v6() ? 16U : 4U}));
      put_tag(tags, end == 0 ? source_port : destination_port, address.port());
    }
  }
  put_tag(tags, end_of_tags, "");
  put_packet(out, kTextInterface, time, way.sent, tags, text);
}

std::optional<Span> drop_datagrams(std::string& blocks) {
  std::string kept;
  std::optional<Span> dropped;
  for (std::string_view rest = blocks; !rest.empty(); rest.remove_prefix(word(rest, 4))) {
    if (word(rest, 0) != kPacket || word(rest, 8) != kMediaInterface) {
      kept += rest.substr(0, word(rest, 4));
      continue;
    }
    const Duration time = time_of(rest);
    dropped = dropped ? Span{std::min(dropped->from, time), std::max(dropped->to, time)} : Span{time, time};
  }
  blocks = std::move(kept);
  return dropped;
}

std::optional<Item> Reader::next() {
  block_.resize(8);
  if (!input_.read(block_.data(), 8)) return std::nullopt;
  const std::size_t size = word(block_, 4);
  if (size < 12 || size % 4 != 0 || size > 2 * kMaxPacket || (offset_ == 0 && word(block_, 0) != kSection))
    return std::nullopt;
  block_.resize(size);
  if (!input_.read(block_.data() + 8, static_cast<std::streamsize>(size - 8)) ||
      word(block_, size - 4) != size)
    return std::nullopt;
  offset_ += size;
  Item item;
  if (word(block_, 0) != kPacket || size < kPacketHead + kPacketTail ||
      word(block_, 20) > size - kPacketHead - kPacketTail)
    return item;
  const Bytes packet = rtp::as_bytes(block_).subspan(kPacketHead, word(block_, 20));
  item.time = time_of(block_);
  item.sent = word(block_, kPacketHead + padded(packet.size()) + 4) == kOutbound;
  (word(block_, 8) == kMediaInterface ? read_datagram : read_note)(packet, item);
  return item;
}

}  // namespace tercet::store::capture
