// A leg's state has left the cache by its next tick, and waiting for it line by line costs more than the
// mixing.
#pragma once

#include <cstddef>

namespace tercet {

inline void prefetch(const void* start, std::size_t bytes) {
  constexpr std::size_t kLine = 64;
  const char* at = static_cast<const char*>(start);
  for (std::size_t offset = 0; offset < bytes; offset += kLine) __builtin_prefetch(at + offset, 1);
}

}  // namespace tercet
