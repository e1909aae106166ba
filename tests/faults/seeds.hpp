// Which seeds the simulations run. TERCET_SEED names one to replay, and TERCET_SEEDS sets how many.
#pragma once

#include <cstdlib>
#include <numeric>

#include "control/sip/syntax.hpp"

namespace tercet::faults {

inline std::vector<std::uint64_t> seeds() {
  const auto from_environment = [](const char* name, std::uint64_t usual) {
    const char* value = std::getenv(name);
    return value != nullptr ? sip::to_number<std::uint64_t>(value).value() : usual;
  };
  if (const std::uint64_t only = from_environment("TERCET_SEED", 0); only != 0) return {only};
  std::vector<std::uint64_t> all(from_environment("TERCET_SEEDS", 300));
  std::iota(all.begin(), all.end(), 1);
  return all;
}

}  // namespace tercet::faults
