// The little of H.264 that is needed without decoding it.
#pragma once

#include <cstdint>

namespace tercet::codecs::h264 {

inline constexpr std::uint8_t kIdr = 5;
inline constexpr std::uint8_t kSps = 7;
inline constexpr std::uint8_t kPps = 8;

constexpr std::uint8_t nal_type(std::uint8_t header) { return header & 0x1F; }

}  // namespace tercet::codecs::h264
