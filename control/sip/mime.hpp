// Message bodies and their parts (RFC 2046, RFC 5621).
#pragma once

#include "control/sip/message.hpp"

namespace tercet::sip {

inline constexpr int kMaxMimeDepth = 8;
inline constexpr std::size_t kMaxParts = 128;
inline constexpr std::string_view kSdp = "application/sdp";

struct Part {
  Headers headers;
  std::string content;  ///< Byte for byte.

  /// In lower case, without parameters.
  [[nodiscard]] std::string type() const;
};

/// The body's parts, with nested ones laid flat. What cannot be read, or is past a limit, is passed over.
std::vector<Part> parts_of(const Message& message);

/// The session description in a body; empty if it has none.
std::string sdp_of(const Message& message);

/// One part becomes the body; more become multipart/mixed.
void set_parts(Message& message, const std::vector<Part>& parts);

Part make_part(std::string_view type, std::string content);

}  // namespace tercet::sip
