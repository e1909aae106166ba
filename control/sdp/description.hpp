// A session description (RFC 8866). Lines may come in any order within their section.
#pragma once

#include "control/sdp/payload_numbers.hpp"
#include "control/sip/syntax.hpp"

namespace tercet::sdp {

inline constexpr std::size_t kMaxMediaLines = 32;
inline constexpr std::size_t kMaxLines = 2048;
inline constexpr std::string_view kNoHost = "0.0.0.0";

struct Attribute {
  std::string name;
  std::string value;
};

struct Format {
  rtp::PayloadType type = 0;
  std::string name;
  int clock_rate = 0;
  std::string channels;
  std::string fmtp;
  std::vector<std::string> feedback;

  [[nodiscard]] bool is(std::string_view codec) const { return sip::same(name, codec); }
  [[nodiscard]] std::optional<int> number(std::string_view parameter) const;
};

/// One m-line and its section. When read, it also has the session's address and attributes where it lacks its
/// own.
struct Media {
  std::string kind;
  std::uint16_t port = 0;
  std::string protocol;
  std::string format_list;  ///< As written; used if `formats` is empty.
  std::vector<Format> formats;
  std::string host;
  bool sends = true;
  bool receives = true;
  std::optional<int> bandwidth;  ///< In bit/s, from `b=AS` or `b=TIAS`.
  std::vector<Attribute> attributes;
  PayloadNumbers numbers;  ///< Of the session so far, while we make an offer.

  [[nodiscard]] bool has(std::string_view name) const;
  [[nodiscard]] std::string_view get(std::string_view name) const;
  [[nodiscard]] const Format* find(std::string_view codec) const;
  [[nodiscard]] const Format* find(rtp::PayloadType type) const;
  /// Adds a format under its own number, or under another if that is taken or has meant something else.
  Format& add(Format format);
};

struct Description {
  /// Says what is wrong in `error`, in words that hold nothing of the text.
  static std::optional<Description> parse(std::string_view text, std::string& error);

  std::uint64_t id = 0;
  std::uint64_t version = 0;
  std::string host;
  std::vector<Media> media;

  [[nodiscard]] std::string to_string() const;
};

/// Empty if the text is not base64.
std::vector<std::uint8_t> from_base64(std::string text);

}  // namespace tercet::sdp
