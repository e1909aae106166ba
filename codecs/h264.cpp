#include "codecs/h264.hpp"

#include <algorithm>
#include <cstring>

#include "codecs/bit_reader.hpp"

namespace tercet::codecs::h264 {
namespace {

constexpr std::uint8_t kBaseline = 66;
constexpr std::uint8_t kMain = 77;
constexpr std::uint8_t kExtended = 88;
constexpr std::uint8_t kHigh = 100;

void skip_scaling_list(BitReader& reader, int size) {
  for (std::int64_t last = 8; size > 0 && last != 0; --size) last = (last + reader.signed_golomb()) & 0xFF;
}

/// False unless the pictures are 4:2:0 with eight bits.
bool read_high_profile_fields(BitReader& reader) {
  const bool plain = reader.golomb() == 1 && reader.golomb() == 0 && reader.golomb() == 0;
  reader.flag();
  for (int list = reader.flag() ? 0 : 8; list < 8; ++list) {
    if (reader.flag()) skip_scaling_list(reader, list < 6 ? 16 : 64);
  }
  return plain;
}

void skip_picture_order(BitReader& reader) {
  const std::uint32_t type = reader.golomb();
  if (type == 0) reader.golomb();
  if (type != 1) return;
  reader.flag();
  reader.golomb();
  reader.golomb();
  for (std::uint32_t left = reader.golomb(); left > 0 && !reader.overrun(); --left) reader.golomb();
}

/// The start of a unit's body, without the bytes that prevent start codes.
struct Unescaped {
  explicit Unescaped(Bytes unit) {
    for (std::size_t i = 1; i < unit.size() && size < plain.size(); ++i) {
      if (i < 3 || unit[i] != 3 || unit[i - 1] != 0 || unit[i - 2] != 0) plain[size++] = unit[i];
    }
  }
  [[nodiscard]] Bytes bytes() const { return {plain.data(), size}; }

  std::array<std::uint8_t, 2048> plain{};
  std::size_t size = 0;
};

/// Cropping, and the first fields of the VUI (H.264 §E.1.1).
Sps with_display(Sps sps, BitReader& reader, int fields) {
  constexpr std::uint32_t kExplicitRatio = 255;
  static constexpr auto kRatios = std::to_array<Size>({{1, 1},
                                                       {1, 1},
                                                       {12, 11},
                                                       {10, 11},
                                                       {16, 11},
                                                       {40, 33},
                                                       {24, 11},
                                                       {20, 11},
                                                       {32, 11},
                                                       {80, 33},
                                                       {18, 11},
                                                       {15, 11},
                                                       {64, 33},
                                                       {160, 99},
                                                       {4, 3},
                                                       {3, 2},
                                                       {2, 1}});
  if (reader.flag()) {
    const auto crop = [&](int side, int unit) {
      const std::int64_t before = reader.golomb();
      const std::int64_t cut = unit * (before + reader.golomb());
      return cut < side ? side - static_cast<int>(cut) : side;
    };
    sps.cropped = {crop(sps.size.width, 2), crop(sps.size.height, 2 * fields)};
  }
  if (!reader.flag()) return sps;
  const std::uint32_t ratio = reader.flag() ? reader.bits(8) : 0;
  if (ratio < kRatios.size()) sps.pixel_aspect = kRatios[ratio].aspect();
  if (ratio == kExplicitRatio) {
    const std::uint32_t width = reader.bits(16);
    sps.pixel_aspect = pixel_aspect(width, reader.bits(16));
  }
  if (reader.flag()) reader.flag();
  sps.full_range = reader.flag() && (reader.bits(4) & 1) != 0;
  return sps;
}

}  // namespace

double pixel_aspect(std::int64_t width, std::int64_t height) {
  const bool likely = width > 0 && width <= 3 * height && height <= 3 * width;
  return likely ? static_cast<double>(width) / static_cast<double>(height) : 1;
}

Sei parse_sei(Bytes unit) {
  constexpr std::size_t kRecoveryPoint = 6;
  constexpr std::size_t kDisplayOrientation = 47;
  const Unescaped body(unit);
  Bytes rest = body.bytes();
  const auto number = [&] {
    std::size_t sum = 0;
    for (std::uint8_t byte = 0xFF; byte == 0xFF && !rest.empty(); rest = rest.subspan(1))
      sum += byte = rest[0];
    return sum;
  };
  Sei sei;
  while (rest.size() > 2) {
    const std::size_t type = number();
    const std::size_t size = number();
    if (size > rest.size()) break;
    BitReader reader(rest.first(size));
    rest = rest.subspan(size);
    sei.recovery_point = sei.recovery_point || type == kRecoveryPoint;
    if (type != kDisplayOrientation) continue;
    const bool cancelled = reader.flag();
    const bool mirrored_twice = reader.bits(2) == 3;  // Which is half a turn.
    const auto anticlockwise = static_cast<int>((reader.bits(16) + 0x2000) >> 14);
    sei.quarter_turns = cancelled ? 0 : (8 - anticlockwise + (mirrored_twice ? 2 : 0)) % 4;
  }
  return sei;
}

Profile profile_of(std::uint8_t profile_idc, std::uint8_t constraints) {
  if (profile_idc == kBaseline || (constraints & 0x80) != 0) return Profile::baseline;
  if (profile_idc == kMain) return Profile::main;
  return profile_idc == kHigh ? Profile::high : Profile::other;
}

Level level_of(std::uint8_t profile_idc, std::uint8_t constraints, std::uint8_t level_idc) {
  static constexpr auto kLevels = std::to_array<std::pair<int, Level>>({{10, {1485, 99, 64}},
                                                                        {11, {3000, 396, 192}},
                                                                        {12, {6000, 396, 384}},
                                                                        {13, {11880, 396, 768}},
                                                                        {20, {11880, 396, 2000}},
                                                                        {21, {19800, 792, 4000}},
                                                                        {22, {20250, 1620, 4000}},
                                                                        {30, {40500, 1620, 10000}},
                                                                        {31, {108000, 3600, 14000}},
                                                                        {32, {216000, 5120, 20000}},
                                                                        {40, {245760, 8192, 20000}},
                                                                        {42, {522240, 8704, 50000}},
                                                                        {50, {589824, 22080, 135000}},
                                                                        {51, {983040, 36864, 240000}}});
  const bool old_profile = profile_idc == kBaseline || profile_idc == kMain || profile_idc == kExtended;
  if (level_idc == 9 || (level_idc == 11 && old_profile && (constraints & 0x10) != 0))
    return {1485, 99, 128};  // Level 1b.
  Level level = kLevels[0].second;
  for (const auto& [idc, limits] : kLevels) {
    if (idc <= level_idc) level = limits;
  }
  return level;
}

std::optional<Sps> parse_sps(Bytes unit) {
  const Unescaped body(unit);
  const auto& plain = body.plain;
  BitReader reader(body.bytes());
  reader.bits(24);
  reader.golomb();
  Sps sps{profile_of(plain[0], plain[1]), {}};
  if (plain[0] != kBaseline && plain[0] != kMain && plain[0] != kExtended &&
      !read_high_profile_fields(reader))
    return std::nullopt;
  reader.golomb();
  skip_picture_order(reader);
  reader.golomb();
  reader.flag();
  const std::uint32_t width = reader.golomb() + 1;
  const std::uint32_t height = reader.golomb() + 1;
  const int fields = reader.flag() ? 1 : 2;
  if (reader.overrun() || width > 1024 || height > 1024) return std::nullopt;
  sps.cropped = sps.size = {16 * static_cast<int>(width), 16 * fields * static_cast<int>(height)};
  reader.bits(fields);
  const Sps whole = with_display(sps, reader, fields);
  return reader.overrun() ? sps : whole;
}

int parameter_set_key(Bytes unit) {
  BitReader reader(unit);
  const bool is_sps = nal_type(unit[0]) == kSps;
  reader.bits(is_sps ? 32 : 8);
  return static_cast<int>(reader.golomb() & 0xFF) + (is_sps ? 0 : 0x100);
}

void each_unit(Bytes frame, const std::function<void(Bytes, bool)>& visit) {
  const auto after_start_code = [](Bytes rest) {
    const auto* found = static_cast<const std::uint8_t*>(memmem(rest.data(), rest.size(), &kStartCode[1], 3));
    return found == nullptr ? Bytes() : rest.subspan(static_cast<std::size_t>(found - rest.data()) + 3);
  };
  for (Bytes rest = frame.empty() ? frame : after_start_code(frame); !rest.empty();) {
    const Bytes next = after_start_code(rest);
    Bytes unit = rest.first(next.empty() ? rest.size() : rest.size() - next.size() - 3);
    while (!unit.empty() && unit.back() == 0) unit = unit.first(unit.size() - 1);
    if (!unit.empty()) visit(unit, next.empty());
    rest = next;
  }
}

}  // namespace tercet::codecs::h264
