// The senders that are known to belong to earlier calls on a pair of ports.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "rtp/address.hpp"

namespace tercet::rtp {

/// Keeps the latest few, as digests, so that it can be stored without saying who called.
class Strays {
 public:
  enum class Mark : std::uint32_t {};  ///< Never 0, which is an empty place.

  /// Whatever comes from that port.
  static Mark mark(const Address& from) { return digest(from, from.port()); }
  /// One source's RTP and RTCP, from any port of that host.
  static Mark mark(const Address& from, std::uint32_t ssrc) {
    return digest(from, std::uint64_t{1} << 32 | ssrc);
  }

  void add(Mark added) {
    auto* const old = std::find(marks_.begin(), marks_.end() - 1, added);
    std::rotate(marks_.begin(), old, old + 1);
    marks_.front() = added;
  }
  [[nodiscard]] bool has(const Address& from, std::uint32_t ssrc) const {
    return std::ranges::find_first_of(marks_, std::array{mark(from), mark(from, ssrc)}) != marks_.end();
  }

 private:
  /// FNV-1a, which unlike std::hash is the same in the next release.
  static Mark digest(const Address& from, std::uint64_t detail) {
    std::uint32_t hash = 2166136261;
    const auto mix = [&](std::uint8_t byte) { hash = (hash ^ byte) * 16777619; };
    std::ranges::for_each(std::span(from.octets(), from.is_v6() ? 16 : 4), mix);
    for (int shift = 0; shift < 40; shift += 8) mix(static_cast<std::uint8_t>(detail >> shift));
    return Mark{std::max(hash, 1U)};
  }

  std::array<Mark, 6> marks_{};
};

}  // namespace tercet::rtp
