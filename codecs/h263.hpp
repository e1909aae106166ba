// The H.263 picture header (H.263 §5.1).
#pragma once

#include <optional>

#include "codecs/video.hpp"

namespace tercet::codecs::h263 {

inline constexpr Size kSubQcif{128, 96};
inline constexpr Size kQcif{176, 144};
inline constexpr Size kCif{352, 288};

struct Header {
  bool keyframe = false;
  bool baseline = true;  ///< It uses none of the extensions of 1998.
  Size size;             ///< Empty if it is not given, or not one of the standard sizes.
};

/// `bytes` begins after the two zero bytes of the picture start code.
std::optional<Header> parse_header(Bytes bytes);

}  // namespace tercet::codecs::h263
