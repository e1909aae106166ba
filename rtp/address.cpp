#include "rtp/address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>

namespace tercet {

Address::Address(const sockaddr* raw) {
  if (raw->sa_family == AF_INET) {
    std::memcpy(&storage_.v4, raw, sizeof(sockaddr_in));
  } else if (raw->sa_family == AF_INET6) {
    sockaddr_in6 v6{};
    std::memcpy(&v6, raw, sizeof v6);
    if (IN6_IS_ADDR_V4MAPPED(&v6.sin6_addr)) {
      storage_.v4 = {.sin_family = AF_INET, .sin_port = v6.sin6_port};
      std::memcpy(&storage_.v4.sin_addr, v6.sin6_addr.s6_addr + 12, 4);
    } else {
      storage_.v6 = v6;
    }
  }
}

std::optional<Address> Address::from_host(std::string_view host, std::uint16_t port) {
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.size() >= INET6_ADDRSTRLEN || host.find('\0') != std::string_view::npos) return std::nullopt;
  std::array<char, INET6_ADDRSTRLEN> text{};
  std::ranges::copy(host, text.begin());
  Address v4 = any(false).with_port(port);
  if (inet_pton(AF_INET, text.data(), &v4.storage_.v4.sin_addr) == 1) return v4;
  sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(port)};
  if (inet_pton(AF_INET6, text.data(), &v6.sin6_addr) == 1) return Address(reinterpret_cast<sockaddr*>(&v6));
  return std::nullopt;
}

std::optional<Address> Address::from_host_and_port(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const std::string_view host = text.substr(0, colon);
  if (host.find(':') != std::string_view::npos && !host.starts_with('[')) return std::nullopt;
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data() + colon + 1, text.data() + text.size(), port);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return from_host(host, port);
}

Address Address::any(bool v6) {
  Address address;
  address.storage_.any.sa_family = v6 ? AF_INET6 : AF_INET;
  return address;
}

Address Address::loopback(bool v6) { return from_host(v6 ? "::1" : "127.0.0.1").value_or(Address()); }

const std::uint8_t* Address::octets() const {
  return is_v6() ? storage_.v6.sin6_addr.s6_addr
                 : reinterpret_cast<const std::uint8_t*>(&storage_.v4.sin_addr);
}

bool Address::is_loopback() const {
  return is_v6() ? IN6_IS_ADDR_LOOPBACK(&storage_.v6.sin6_addr) : octets()[0] == 127;
}

bool Address::is_multicast() const { return is_v6() ? octets()[0] == 0xFF : octets()[0] >= 224; }

bool Address::is_private() const {
  if (is_loopback()) return true;
  const int first = octets()[0];
  const int second = octets()[1];
  if (is_v6()) return (first & 0xFE) == 0xFC || (first == 0xFE && (second & 0xC0) == 0x80);
  return first == 10 || (first == 172 && (second & 0xF0) == 16) || (first == 192 && second == 168) ||
         (first == 100 && (second & 0xC0) == 64) || (first == 169 && second == 254);
}

bool Address::within(const Address& network, int bits) const {
  if (storage_.any.sa_family != network.storage_.any.sa_family) return false;
  const auto whole = static_cast<std::size_t>(bits / 8);
  if (std::memcmp(octets(), network.octets(), whole) != 0) return false;
  return bits % 8 == 0 || (octets()[whole] ^ network.octets()[whole]) >> (8 - bits % 8) == 0;
}

Address Address::with_port(std::uint16_t port) const {
  Address copy = *this;
  copy.storage_.v4.sin_port = htons(port);
  return copy;
}

std::string Address::host() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(storage_.any.sa_family, octets(), text.data(), text.size());
  return text.data();
}

std::string Address::uri_host() const { return is_v6() ? "[" + host() + "]" : host(); }

std::string Address::to_string() const { return uri_host() + ":" + std::to_string(port()); }

}  // namespace tercet
