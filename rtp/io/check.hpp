// The results of libuv and liburing, which are negated error numbers.
#pragma once

#include <system_error>

namespace tercet::rtp {

inline void check(int result, const char* what) {
  if (result < 0) throw std::system_error(-result, std::system_category(), what);
}

}  // namespace tercet::rtp
