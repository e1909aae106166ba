// Big-endian fields. The caller has checked the bounds.
#pragma once

#include <cstdint>
#include <string_view>

#include "codecs/audio.hpp"

namespace tercet::rtp {

/// What we send stays below this, to pass tunnels unfragmented with SRTP's overhead.
inline constexpr std::size_t kMaxPayload = 1200;
/// Longer datagrams are dropped and counted.
inline constexpr std::size_t kMaxDatagram = 1900;

/// What IPv4, UDP, RTP and SRTP's usual tag add to a payload.
inline constexpr std::size_t kPacketOverhead = 50;

inline std::uint16_t read16(const std::uint8_t* at) { return static_cast<std::uint16_t>(at[0] << 8 | at[1]); }
inline std::uint32_t read32(const std::uint8_t* at) {
  return std::uint32_t{read16(at)} << 16 | read16(at + 2);
}

inline void write16(std::uint8_t* at, std::uint32_t value) {
  at[0] = static_cast<std::uint8_t>(value >> 8);
  at[1] = static_cast<std::uint8_t>(value);
}
inline void write32(std::uint8_t* at, std::uint32_t value) {
  write16(at, value >> 16);
  write16(at + 2, value);
}

/// How far `a` is ahead of `b`, allowing for wrap.
constexpr int ahead(std::uint16_t a, std::uint16_t b) { return static_cast<std::int16_t>(a - b); }
constexpr std::int64_t ahead(std::uint32_t a, std::uint32_t b) { return static_cast<std::int32_t>(a - b); }

inline std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}
inline Bytes as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

}  // namespace tercet::rtp
