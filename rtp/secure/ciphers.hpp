// OpenSSL's AES and SHA-1, in the form that libsrtp2 takes.
//
// Debian builds libsrtp2 on NSS, which locks, allocates and expands the key for every packet. With these the
// protocol stays the library's, and a video packet costs a fraction.
#pragma once

#include <cstdint>

namespace tercet::rtp {

enum class SrtpCiphers : std::uint8_t { none, built_in, openssl };

/// Starts the library, the first time. It checks each of ours against its test vectors, and keeps its own
/// where one fails.
SrtpCiphers start_srtp();

}  // namespace tercet::rtp
