// Keys pressed in a room (RFC 4733). They are read from each party and played anew to each listener, so that
// clock rates may differ, two parties' keys cannot interleave, and a lost end cannot leave a key held.
#pragma once

#include <vector>

#include "rtp/dtmf.hpp"
#include "rtp/packet.hpp"
#include "rtp/time.hpp"

namespace tercet::mixer {

/// What is known so far of one key press.
struct KeyPress {
  std::uint64_t id = 0;  ///< The same in every update, and unique in the room.
  std::uint8_t code = 0;
  std::uint8_t volume = 10;
  Duration length{};
  bool ended = false;
  bool signalled = false;  ///< It came by SIP, so the controller knows of it.
};

class DtmfReader {
 public:
  /// `origin` is unique to this reader.
  explicit DtmfReader(std::uint32_t origin) : key_{.id = std::uint64_t{origin} << 32} {}

  /// Nothing for a packet that is late or repeats the end.
  std::optional<KeyPress> read(const rtp::Packet& packet, int clock_rate, Time arrival);
  /// A whole key that came by signalling. Some phones send each key both ways, and the second then gives
  /// nothing.
  std::optional<KeyPress> signal(std::uint8_t code, Duration length, Time now);
  /// The next packet's numbers have nothing to do with the last.
  void restart() { timestamp_.reset(); }

 private:
  [[nodiscard]] bool goes_on(const rtp::Packet& packet, const rtp::TelephoneEvent& event, Duration step,
                             Duration length) const;

  KeyPress key_;
  std::uint32_t ssrc_ = 0;
  std::optional<std::uint32_t> timestamp_;
  std::uint16_t sequence_ = 0;
  std::uint16_t first_end_ = 0;  ///< The sequence number with which the key ended.
  Duration earlier_segments_{};
  Duration last_length_{};  ///< As the last packet gave it.
  Time last_arrival_;
  std::uint64_t last_id_ = key_.id;
  std::optional<std::pair<std::uint8_t, Time>> signalled_;  ///< A key whose packets may yet come.
  bool unmatched_ = false;                                  ///< The key's signal may yet come.
  bool was_signalled_ = false;
};

class DtmfPlayer {
 public:
  /// Keys that wait their turn; later ones are dropped.
  static constexpr std::size_t kMaxKeys = 32;

  /// The key that sounds during one frame.
  struct Frame {
    std::uint8_t code;
    std::uint8_t volume;
    Duration length;  ///< Up to the end of this frame, or of the key.
    bool first;
    int ends_sent;  ///< 0 until the key has ended, then 1 to 3.
  };

  void update(const KeyPress& key);
  [[nodiscard]] bool idle() const { return keys_.empty(); }
  /// Call once per tick while not idle.
  Frame next();

 private:
  std::vector<KeyPress> keys_;
  std::uint64_t finished_ = 0;
  Duration played_{};
  int ends_sent_ = 0;
};

/// Adds the key's two tones to a frame, for a listener without telephone events.
void add_tones(const DtmfPlayer::Frame& key, int rate, std::span<std::int16_t> frame);

}  // namespace tercet::mixer
