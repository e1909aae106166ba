// Carries what a shard records to the thread that writes it: a ring of bytes with one producer and one
// consumer. The shard never waits. What does not fit is dropped, and the consumer learns when that was.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "mixer/routing/identity.hpp"
#include "rtp/counters.hpp"
#include "rtp/formats.hpp"
#include "rtp/link.hpp"

namespace tercet::mixer {

struct TapeEntry {
  enum class Kind : std::uint8_t {
    datagram,  ///< `address` is the peer's.
    /// `address` is our own. The body has a line such as `0 PCMU/8000` for each payload type, and after a NUL
    /// any H.264 parameter sets.
    format,
    text,     ///< The body is the author's name, a NUL, and cleaned T.140.
    padding,  ///< To the end of the ring.
  };

  std::uint32_t size = 0;  ///< Of the body.
  Kind kind = Kind::datagram;
  rtp::Medium medium = rtp::Medium::audio;
  rtp::Channel channel = rtp::Channel::rtp;
  bool sent = false;  ///< By the bridge. For text: it comes from no leg.
  RoomId room{};
  LegId leg{};
  Time time;
  Address address;
  // For text.
  std::uint32_t author = 0;
  LegId only_to{};  ///< 0 for all.
  bool withheld = false;
};

class Tape {
 public:
  static constexpr std::size_t kUsualBytes = 32 << 20;

  struct Loss {
    Time from;
    Time to;
  };

  explicit Tape(std::size_t bytes = kUsualBytes);

  /// For the shard. Sound and pictures leave an eighth of the ring to the rest.
  bool write(TapeEntry entry, Bytes body);

  // For the consumer.
  [[nodiscard]] std::uint64_t end() const { return written_.load(std::memory_order_acquire); }
  void read(std::uint64_t end, const std::function<void(const TapeEntry&, Bytes body)>& take);
  /// Since the last call.
  std::optional<Loss> take_loss();

 private:
  std::size_t size_;
  std::unique_ptr<std::uint8_t[]> bytes_;
  alignas(64) std::atomic<std::uint64_t> written_{0};
  std::atomic<Time> first_loss_{kNever};
  std::atomic<Time> last_loss_{Time()};
  alignas(64) std::atomic<std::uint64_t> read_{0};
};

}  // namespace tercet::mixer
