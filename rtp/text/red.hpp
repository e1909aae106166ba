// Redundant text payloads (RFC 2198, RFC 4103 §4).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "rtp/formats.hpp"
#include "rtp/wire.hpp"

namespace tercet::rtp {

struct TextBlock {
  std::uint16_t age = 0;  ///< The timestamp offset, in milliseconds.
  std::string bytes;
  bool operator==(const TextBlock&) const = default;
};

inline constexpr std::int64_t kMaxBlockAge = 16383;
inline constexpr std::size_t kMaxGenerations = 16;

/// The blocks, oldest first and the primary last. Nothing if a length or an inner payload type is wrong, or
/// if there are more than kMaxGenerations copies.
std::optional<std::vector<TextBlock>> parse_red(Bytes payload, PayloadType t140);

std::string write_red(std::span<const TextBlock> blocks, PayloadType t140);

}  // namespace tercet::rtp
