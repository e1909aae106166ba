// Hints for the cache. A leg's state has left it by the next tick, and waiting for that line by line costs
// more than the mixing.
#pragma once

#include <cstddef>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace tercet {

inline constexpr std::size_t kCacheLine = 64;

inline void prefetch(const void* start, std::size_t bytes) {
  const char* at = static_cast<const char*>(start);
  for (std::size_t offset = 0; offset < bytes; offset += kCacheLine) __builtin_prefetch(at + offset, 1);
  if (bytes > 1) __builtin_prefetch(at + bytes - 1, 1);  // `start` is seldom the start of a line.
}

inline void prefetch(const void* start, const void* end) {
  prefetch(start, static_cast<std::size_t>(static_cast<const char*>(end) - static_cast<const char*>(start)));
}

/// Copies bytes that will probably never be read, without fetching their place or pushing others out. `to` is
/// the start of a line, and the last line is filled up.
inline void copy_past_cache(void* to, const void* from, std::size_t bytes) {
#ifdef __SSE2__
  auto* out = static_cast<__m128i*>(to);
  const auto* in = static_cast<const char*>(from);
  const auto stream_line = [&](const char* line) {
    for (std::size_t at = 0; at < kCacheLine; at += sizeof *out)
      _mm_stream_si128(out++, _mm_loadu_si128(reinterpret_cast<const __m128i*>(line + at)));
  };
  for (; bytes >= kCacheLine; bytes -= kCacheLine, in += kCacheLine) stream_line(in);
  if (bytes == 0) return;
  char last[kCacheLine]{};
  stream_line(static_cast<char*>(std::memcpy(last, in, bytes)));
#else
  std::memcpy(to, from, bytes);
#endif
}

}  // namespace tercet
