#include "codecs/h263.hpp"

#include "codecs/bit_reader.hpp"

namespace tercet::codecs::h263 {

std::optional<Header> parse_header(Bytes bytes) {
  constexpr std::array<Size, 8> kFormats{{{}, kSubQcif, kQcif, kCif, {704, 576}, {1408, 1152}, {}, {}}};
  constexpr std::uint32_t kExtendedType = 7;
  BitReader reader(bytes);
  if (reader.bits(6) != 0x20) return std::nullopt;
  reader.bits(8 + 5);
  const std::uint32_t format = reader.bits(3);
  Header header{.baseline = format != kExtendedType, .size = kFormats[format]};
  if (header.baseline) {
    header.keyframe = !reader.flag();
  } else {
    if (reader.bits(3) == 1) header.size = kFormats[reader.bits(18) >> 15];
    header.keyframe = reader.bits(3) == 0;
  }
  return reader.overrun() ? std::nullopt : std::optional(header);
}

}  // namespace tercet::codecs::h263
