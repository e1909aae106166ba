// Puts a video stream's packets in order, and asks for missing ones again (RFC 4585 §6.2.1). A packet that is
// in order passes at once and is not copied.
#pragma once

#include "rtp/session.hpp"

namespace tercet::rtp {

class VideoReceiver {
 public:
  /// Packets that can wait for a missing one. Past this it is given up.
  static constexpr std::size_t kWindow = 512;

  /// What lies between a packet and the one delivered before it.
  enum class Before : std::uint8_t { nothing, loss, new_stream };
  using Deliver = std::function<void(const Packet& packet, Before before, Time now)>;

  VideoReceiver(Session& session, Deliver deliver) : session_(session), deliver_(std::move(deliver)) {}

  void configure(const VideoFormat& format) { format_ = format; }
  /// Keeps every packet back this long, to wait for the sender's audio.
  void set_hold(Duration hold) { hold_ = hold; }
  /// Packets of other payload types fill their place in the sequence, and are not delivered.
  void receive(const Packet& packet, Time now);

  void advance(Time now);
  [[nodiscard]] Time deadline() const { return deadline_; }

 private:
  struct Slot {
    bool filled = false;
    Time since;  ///< When it came, or was first missed.
    Time asked;
    int asks = 0;
    int copies = 0;
    Duration lateness{};                  ///< Of the first copy, from when it was missed.
    std::optional<std::uint16_t> missed;  ///< The last number here that did not come in its turn.
    Packet packet;
    std::vector<std::uint8_t> bytes;
  };

  Slot& slot(std::uint16_t sequence) { return slots_[sequence % kWindow]; }
  void restart(const Packet& packet, Time now);
  void pass(const Packet& packet, Time now);
  void step(Time now);
  void ask_again(Time now);
  void note_copy(std::uint16_t sequence, Time now);
  [[nodiscard]] Duration reorder_wait(Time now) const;

  Session& session_;
  Deliver deliver_;
  VideoFormat format_;
  Duration hold_{};
  std::vector<Slot> slots_;  ///< Made when the first packet has to wait.
  std::optional<std::uint32_t> series_;
  std::uint16_t next_ = 0;
  std::uint16_t end_ = 0;  ///< After the highest received.
  Before before_ = Before::new_stream;
  Time opening_until_;  ///< Until then, packets from before the first may still come.
  Time deadline_ = kNever;
  Duration reordering_{};  ///< The most by which a packet has lately been overtaken, and when.
  Time reordered_at_;
  Duration repair_time_{};
};

}  // namespace tercet::rtp
