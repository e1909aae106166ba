#include "control/net/stun.hpp"

#include <algorithm>
#include <array>

#include "rtp/wire.hpp"

namespace tercet::net {
namespace {

constexpr std::size_t kStunHeader = 20;
constexpr std::uint32_t kMagicCookie = 0x2112A442;
constexpr std::uint16_t kBindingRequest = 0x0001;
constexpr std::uint16_t kBindingSuccess = 0x0101;
constexpr std::uint16_t kBindingError = 0x0111;
constexpr std::uint16_t kErrorCode = 0x0009;
constexpr std::uint16_t kUnknownAttributes = 0x000A;
constexpr std::uint16_t kXorMappedAddress = 0x0020;
constexpr std::uint16_t kFirstOptional = 0x8000;
/// Those of RFC 5389 §18.2. A keep-alive has no use for any.
constexpr auto kKnownAttributes = std::to_array<std::uint16_t>({1, 6, 8, 9, 0xA, 0x14, 0x15, 0x20});
constexpr std::size_t kMostUnknown = 16;

std::string two_bytes(std::size_t value) { return {static_cast<char>(value >> 8), static_cast<char>(value)}; }

std::string stun_attribute(std::uint16_t type, const std::string& value) {
  return two_bytes(type) + two_bytes(value.size()) + value + std::string((4 - value.size() % 4) % 4, '\0');
}

/// `mask` is the magic cookie and the transaction's id (§15.2).
std::string xor_mapped(const Address& address, Bytes mask) {
  std::string value = two_bytes(address.is_v6() ? 2 : 1) + two_bytes(address.port() ^ kMagicCookie >> 16);
  for (std::size_t i = 0; i < (address.is_v6() ? 16U : 4U); ++i)
    value += static_cast<char>(address.octets()[i] ^ mask[i]);
  return value;
}

}  // namespace

std::optional<std::string> answer_stun(std::string_view datagram, const Address& from) {
  const Bytes bytes = rtp::as_bytes(datagram);
  if (bytes.size() < kStunHeader || bytes.size() % 4 != 0 || rtp::read16(bytes.data()) != kBindingRequest ||
      rtp::read16(&bytes[2]) != bytes.size() - kStunHeader || rtp::read32(&bytes[4]) != kMagicCookie)
    return std::nullopt;
  std::string unknown;
  for (Bytes rest = bytes.subspan(kStunHeader); !rest.empty();) {
    const std::uint16_t type = rtp::read16(rest.data());
    const std::size_t size = 4 + (std::size_t{rtp::read16(&rest[2])} + 3) / 4 * 4;
    if (size > rest.size()) return std::nullopt;
    rest = rest.subspan(size);
    if (type < kFirstOptional && std::ranges::count(kKnownAttributes, type) == 0 &&
        unknown.size() < 2 * kMostUnknown)
      unknown += two_bytes(type);
  }
  const Bytes transaction = bytes.subspan(4, kStunHeader - 4);
  const std::string attributes =  // Or error 420 (§7.3.1).
      unknown.empty()
          ? stun_attribute(kXorMappedAddress, xor_mapped(from, transaction))
          : stun_attribute(kErrorCode, {0, 0, 4, 20}) + stun_attribute(kUnknownAttributes, unknown);
  return two_bytes(unknown.empty() ? kBindingSuccess : kBindingError) + two_bytes(attributes.size()) +
         std::string(rtp::as_text(transaction)) + attributes;
}

}  // namespace tercet::net
