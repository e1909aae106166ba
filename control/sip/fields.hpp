// The header fields that have a grammar of their own (RFC 3261 §19, §20).
#pragma once

#include <cstdint>

#include "control/sip/syntax.hpp"

namespace tercet::sip {

struct Uri {
  static constexpr std::size_t kMaxSize = 8192;

  static std::optional<Uri> parse(std::string_view text);

  std::string scheme;  ///< In lower case.
  std::string user;    ///< Unescaped. For schemes other than sip and sips, all that follows the colon.
  std::string host;    ///< IPv6 without brackets.
  std::uint16_t port = 0;
  Parameters parameters;
  Parameters headers;

  [[nodiscard]] bool is_sip() const { return scheme == "sip" || scheme == "sips"; }
  /// A service URN, or one of the emergency numbers that hold everywhere.
  [[nodiscard]] bool is_service() const;
  /// The user part in lower case, without a telephone number's parameters and separators.
  [[nodiscard]] std::string dialled() const;
  /// Scheme, user, host and port.
  [[nodiscard]] std::string address() const;
  /// Without the parameters that could lead elsewhere or mean something to us: for a URI that a caller wrote.
  [[nodiscard]] Uri plain() const;
  /// With parameters, without headers.
  [[nodiscard]] std::string to_string() const;
  /// Whether both name one user at one host. A port counts only if both have one.
  [[nodiscard]] bool same_party(const Uri& other) const;
};

/// `"Name" <uri>;parameters`, or a URI without brackets, as in From, To, Contact and Route.
struct NameAddress {
  static std::optional<NameAddress> parse(std::string_view text);

  std::string display_name;
  std::string uri;
  Parameters parameters;

  [[nodiscard]] std::string_view tag() const { return parameters.get("tag"); }
  /// Without the parameters.
  [[nodiscard]] std::string to_string() const;
};

struct Via {
  static std::optional<Via> parse(std::string_view text);

  std::string transport;
  std::string host;
  std::uint16_t port = 0;
  Parameters parameters;
};

struct CSeq {
  static std::optional<CSeq> parse(std::string_view text);

  std::uint32_t number = 0;
  std::string method;
};

/// The tag in a From or To value; empty if it has none.
std::string tag_of(std::string_view name_address);

/// The URI in a Contact, Route or similar value.
std::optional<Uri> uri_of(std::string_view name_address);

}  // namespace tercet::sip
