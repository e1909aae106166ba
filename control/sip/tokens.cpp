#include "control/sip/tokens.hpp"

#include <openssl/rand.h>

#include <stdexcept>

namespace tercet::sip {

std::uint64_t Tokens::number() {
  if (seeded_) return (*seeded_)();
  if (left_ == 0) {
    if (RAND_bytes(reinterpret_cast<unsigned char*>(pool_.data()), sizeof pool_) != 1) {
      throw std::runtime_error("the system has no random numbers to give");
    }
    left_ = pool_.size();
  }
  return pool_[--left_];
}

std::string Tokens::text(std::size_t length) {
  constexpr std::string_view kAlphabet = "abcdefghijkmnpqrstuvwxyz23456789";
  std::string token;
  for (std::uint64_t bits = 0; token.size() < length; bits >>= 5) {
    if (token.size() % 12 == 0) bits = number();
    token += kAlphabet[bits & 31];
  }
  return token;
}

void Tokens::fill(std::span<std::uint8_t> bytes) {
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(number());
}

}  // namespace tercet::sip
