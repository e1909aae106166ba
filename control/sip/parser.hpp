// Reads SIP messages from datagrams and streams (RFC 3261 §7, §18.3).
#pragma once

#include "control/sip/message.hpp"

namespace tercet::sip {

inline constexpr std::size_t kMaxHeaderBytes = 32 * std::size_t{1024};
inline constexpr std::size_t kMaxHeaders = 256;
inline constexpr std::size_t kMaxBodyBytes = 256 * std::size_t{1024};

struct Parsed {
  Message message;
  /// Something that calls for a 400, though the message can be used. An emergency call is spared the 400.
  std::string flaw;
  /// Past a limit, or of another SIP version.
  std::optional<Refusal> fatal;
  /// What followed the body in a datagram: the rest of it, if Content-Length was too small.
  std::string excess;
};

/// Takes header lines off `text`, up to and with the blank line. Returns what was wrong, if anything.
std::string take_headers(std::string_view& text, Headers& headers);

/// Nothing if it does not begin like SIP.
std::optional<Parsed> parse_datagram(std::string_view bytes);

class StreamParser {
 public:
  void feed(std::string_view bytes) { buffer_ += bytes; }

  /// The next whole message. After one that is `fatal`, the stream is broken().
  std::optional<Parsed> next();
  /// Whether a keep-alive (RFC 5626 §3.5.1) has come since the last call.
  bool take_ping();

  [[nodiscard]] bool broken() const { return broken_; }
  [[nodiscard]] bool mid_message() const { return head_ || !buffer_.empty(); }

 private:
  bool read_head();

  std::string buffer_;
  std::size_t searched_ = 0;
  std::optional<Parsed> head_;
  std::size_t body_size_ = 0;
  int blank_lines_ = 0;
  bool ping_ = false;
  bool broken_ = false;
};

}  // namespace tercet::sip
