// Unguessable tags, branches and names.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <random>
#include <span>
#include <string>

namespace tercet::sip {

class Tokens {
 public:
  /// Draws on OpenSSL's generator.
  Tokens() = default;
  /// Repeatable, for simulations.
  explicit Tokens(std::uint64_t seed) : seeded_(seed) {}

  std::uint64_t number();
  /// Letters and digits, five bits each.
  std::string text(std::size_t length = 16);
  void fill(std::span<std::uint8_t> bytes);

 private:
  std::optional<std::mt19937_64> seeded_;
  std::array<std::uint64_t, 64> pool_{};
  std::size_t left_ = 0;
};

}  // namespace tercet::sip
