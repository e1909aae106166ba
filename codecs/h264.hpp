// The little of H.264 that is needed without decoding it.
#pragma once

#include <functional>
#include <optional>

#include "codecs/video.hpp"

namespace tercet::codecs::h264 {

inline constexpr std::uint8_t kIdr = 5;
inline constexpr std::uint8_t kSei = 6;
inline constexpr std::uint8_t kSps = 7;
inline constexpr std::uint8_t kPps = 8;
inline constexpr std::array<std::uint8_t, 4> kStartCode{0, 0, 0, 1};

constexpr std::uint8_t nal_type(std::uint8_t header) { return header & 0x1F; }

/// In practice each decodes all before it: nobody uses the tools that only Baseline has.
enum class Profile : std::uint8_t { baseline, main, high, other };
Profile profile_of(std::uint8_t profile_idc, std::uint8_t constraints);

/// H.264 table A-1.
struct Level {
  int macroblocks_per_second;
  int macroblocks;
  int kilobits_per_second;
};
Level level_of(std::uint8_t profile_idc, std::uint8_t constraints, std::uint8_t level_idc);

struct Sps {
  Profile profile = Profile::baseline;
  Size size;  ///< In whole macroblocks, before cropping.
  Size cropped;
  double pixel_aspect = 1;
  bool full_range = false;
};
/// `unit` includes its header byte.
std::optional<Sps> parse_sps(Bytes unit);

/// 1 unless the two make a ratio that a camera could have.
double pixel_aspect(std::int64_t width, std::int64_t height);

struct Sei {
  bool recovery_point = false;       ///< Decoding may start here, and the picture then builds up.
  std::optional<int> quarter_turns;  ///< Clockwise, that put the picture upright.
};
Sei parse_sei(Bytes unit);

/// The id of an SPS or PPS, kept apart from those of the other kind.
int parameter_set_key(Bytes unit);

/// Visits the units between the start codes of a frame.
void each_unit(Bytes frame, const std::function<void(Bytes unit, bool last)>& visit);

}  // namespace tercet::codecs::h264
