// An IPv4 or IPv6 address with a port.
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tercet {

class Address {
 public:
  Address() = default;
  /// An IPv4-mapped address becomes plain IPv4.
  explicit Address(const sockaddr* raw);

  /// A numeric host; IPv6 with or without brackets.
  static std::optional<Address> from_host(std::string_view host, std::uint16_t port = 0);
  /// `127.0.0.1:5060` or `[::1]:5060`.
  static std::optional<Address> from_host_and_port(std::string_view text);
  static Address loopback(bool v6);
  static Address any(bool v6);

  explicit operator bool() const { return storage_.any.sa_family != AF_UNSPEC; }
  [[nodiscard]] bool is_v6() const { return storage_.any.sa_family == AF_INET6; }
  [[nodiscard]] bool is_any() const { return same_host(any(is_v6())); }
  [[nodiscard]] bool is_loopback() const;
  [[nodiscard]] bool is_multicast() const;
  /// Not reachable from the Internet: private, shared, link-local or loopback.
  [[nodiscard]] bool is_private() const;
  /// Whether the first `bits` bits are those of `network`.
  [[nodiscard]] bool within(const Address& network, int bits) const;

  [[nodiscard]] std::uint16_t port() const { return ntohs(storage_.v4.sin_port); }
  [[nodiscard]] Address with_port(std::uint16_t port) const;
  [[nodiscard]] std::string host() const;
  /// With brackets if IPv6.
  [[nodiscard]] std::string uri_host() const;
  [[nodiscard]] std::string to_string() const;

  [[nodiscard]] bool same_host(const Address& other) const {
    if (storage_.any.sa_family != other.storage_.any.sa_family) return false;
    return is_v6() ? within(other, 128) : storage_.v4.sin_addr.s_addr == other.storage_.v4.sin_addr.s_addr;
  }
  bool operator==(const Address& other) const { return port() == other.port() && same_host(other); }

  [[nodiscard]] const sockaddr* raw() const { return &storage_.any; }
  [[nodiscard]] socklen_t raw_size() const { return is_v6() ? sizeof(sockaddr_in6) : sizeof(sockaddr_in); }

  /// Of the host: 4 or 16.
  [[nodiscard]] const std::uint8_t* octets() const;

 private:
  union {
    sockaddr_in6 v6;
    sockaddr_in v4;
    sockaddr any;
  } storage_{};
};

}  // namespace tercet
