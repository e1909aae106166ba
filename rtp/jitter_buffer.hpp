// The adaptive jitter buffer for audio. It orders packets and tells the player what to do next.
//
// Each packet shows how much delay it needed to be on time. The buffer keeps the greatest need of the last
// two seconds (eight, if spikes recur) and adds or removes a frame when its delay strays from that. Clock
// drift is just a slowly changing need. All lengths are in samples at codecs::kFullRate.
#pragma once

#include <vector>

#include "rtp/packet.hpp"
#include "rtp/prefetch.hpp"
#include "rtp/time.hpp"

namespace tercet::rtp {

class JitterBuffer {
 public:
  static constexpr int kFrame = codecs::kFullRate / 50;
  /// Past either limit the oldest packet is dropped.
  static constexpr std::size_t kMaxPackets = 64;
  static constexpr std::size_t kMaxBytes = 8192;

  struct Content {
    codecs::AudioCodec codec = codecs::AudioCodec::pcmu;
    int duration = 0;  ///< 0 for comfort noise, which lasts until the next packet.
    bool fec = false;
  };

  struct Step {
    enum class Kind : std::uint8_t { decode, recover, conceal, comfort_noise };
    Kind kind = Kind::conceal;
    int duration = 0;
    codecs::AudioCodec codec = codecs::AudioCodec::pcmu;
    Bytes payload;  ///< Valid until the next push().
  };

  JitterBuffer();

  /// Takes the next packet as the first of a stream. For a player that is about to stop asking for frames.
  void restart();

  /// False if the packet is of no use: late, repeated or too long.
  bool push(const Packet& packet, int clock_rate, const Content& content, Time arrival);

  /// Starts a frame, with `decoded` samples left over from the last. Returns how many samples to add
  /// (positive) or cut (negative) now. It waits for a `quiet` moment if it can.
  int begin_frame(Time now, int decoded, bool quiet);

  /// The next piece of the stream. Only concealment keeps to `wanted`; a packet has its own length.
  Step next(int wanted);

  /// Holds this much more than the network needs, to wait for the sender's video.
  void set_extra_delay(Duration delay) { extra_ = to_ticks(delay, codecs::kFullRate); }
  /// The newest packet's timestamp, and the tick at which it would play without the extra delay.
  [[nodiscard]] std::optional<std::pair<std::uint32_t, Time>> natural_playout() const;

  /// For how long there has been nothing to play.
  [[nodiscard]] std::int64_t starved() const { return starved_; }
  [[nodiscard]] bool empty() const { return entries_.empty(); }
  /// Whether that much is ready to play, without a gap.
  [[nodiscard]] bool holds(int samples) const;

  /// Where the members that every frame uses end.
  [[nodiscard]] const void* busy_end() const { return &needs_[2]; }
  void prefetch() const {
    tercet::prefetch(entries_.data(), sizeof(Entry));
    tercet::prefetch(bytes_.data(), 192);
  }

 private:
  struct Entry {
    std::int64_t position;
    Content content;
    std::uint16_t offset;
    std::uint16_t size;
  };

  /// The newest packet, against which others are placed on our own unbroken timeline.
  struct Newest {
    std::uint32_t series;
    std::uint16_t sequence;
    std::uint32_t timestamp;
    int clock_rate;
    std::int64_t position;
    int duration;
    std::int64_t arrival;
  };

  std::optional<std::int64_t> place(const Packet& packet, int clock_rate, int duration, std::int64_t arrival);
  bool store(std::int64_t position, const Content& content, Bytes payload);
  void compact();
  void note_need(std::int64_t need, int duration);
  int realign(int decoded);

  std::vector<Entry> entries_;  ///< By position.
  std::vector<std::uint8_t> bytes_;
  std::optional<Newest> newest_;
  std::uint16_t break_sequence_ = 0;  ///< The first packet after the last break in timestamps.

  std::int64_t cursor_ = 0;       ///< The next position to play.
  std::int64_t frame_start_ = 0;  ///< The position of the current frame's first sample.
  std::int64_t delay_ = 0;        ///< The current frame's time minus its position.
  std::int64_t starved_ = 0;

  std::int64_t need_ = 0;  ///< The greatest in the window.
  std::int64_t extra_ = 0;
  int bucket_fill_ = 0;
  std::size_t buckets_used_ = 0;
  int wary_buckets_ = 0;  ///< While above 0, the long window applies.
  int frames_since_cut_ = 0;
  int frames_with_excess_ = 0;
  int frames_with_leftover_ = 0;
  int least_leftover_ = 0;
  bool has_cut_ = false;
  std::array<std::int64_t, 32> needs_{};  ///< Per quarter second of audio, newest first.
};

}  // namespace tercet::rtp
