// One party's audio: plays its part of the speech, and listens for pips. It decodes only while one is due.
#pragma once

#include "bench/load/media/pips.hpp"
#include "bench/load/media/speech.hpp"
#include "bench/load/tally.hpp"

namespace tercet::load {

/// What a room's parties know of each other's sound.
struct AudioStage {
  struct Pip {
    int seat = -1;
    Time announced = kNever;
    Time sent = kNever;
    Duration codec_delay{};
  };

  int present = 0;
  std::int64_t first_frame = 0;  ///< Rooms are at different places in the script.
  std::uint64_t announced = 0;
  std::array<Pip, 4> pips;  ///< The last few, by number.
};

class AudioProbe final : private rtp::SessionHandler {
 public:
  /// A pip that takes longer counts as missing.
  static constexpr Duration kLongestDelay = 1s;

  /// Gets each packet of speech with its codec.
  using Tap = std::function<void(const rtp::Packet&, codecs::AudioCodec)>;

  AudioProbe(rtp::Session& session, const Speech& speech, AudioStage& stage, int seat, Tally& tally);
  AudioProbe(const AudioProbe&) = delete;
  AudioProbe& operator=(const AudioProbe&) = delete;
  ~AudioProbe() override { --stage_.present; }

  void configure(const rtp::AudioFormat& format) { format_ = format; }
  void tap(Tap tap) { tap_ = std::move(tap); }
  /// Sends the frame of the run's nth tick.
  void play(std::int64_t tick, Time now);

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override;
  std::optional<Duration> find_pip(Bytes payload, codecs::AudioCodec codec);

  rtp::Session& session_;
  const Speech& speech_;
  AudioStage& stage_;
  int seat_;
  Tally& tally_;
  rtp::AudioFormat format_;
  bool started_ = false;
  std::uint64_t awaited_;  ///< The number of the pip to listen for.
  struct {
    std::uint64_t number = 0;
    std::optional<Time> began;
    Duration length{};
  } heard_;
  std::optional<std::uint16_t> last_sequence_;
  codecs::AudioCodec heard_codec_ = codecs::AudioCodec::pcmu;
  std::unique_ptr<codecs::AudioDecoder> decoder_;
  PipDetector detector_{8000};
  Tap tap_;
};

}  // namespace tercet::load
