// The audio codecs behind one interface. All audio is mono, 16 bits.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace tercet {
using Bytes = std::span<const std::uint8_t>;
}

namespace tercet::codecs {

enum class AudioCodec : std::uint8_t { opus, g722, pcmu, pcma };

struct AudioCodecInfo {
  AudioCodec codec;
  std::string_view name;      ///< As in an rtpmap.
  int clock_rate;             ///< Of RTP timestamps. G.722's is half its sample rate (RFC 3551 §4.5.2).
  int sample_rate;            ///< The highest the codec carries.
  std::uint8_t payload_type;  ///< Static, or the dynamic number we offer.
};

/// Best first, in the order of AudioCodec.
inline constexpr std::array<AudioCodecInfo, 4> kAudioCodecs{{
    {AudioCodec::opus, "opus", 48000, 48000, 111},
    {AudioCodec::g722, "G722", 8000, 16000, 9},
    {AudioCodec::pcmu, "PCMU", 8000, 8000, 0},
    {AudioCodec::pcma, "PCMA", 8000, 8000, 8},
}};

constexpr const AudioCodecInfo& info(AudioCodec codec) {
  return kAudioCodecs[static_cast<std::size_t>(codec)];
}

/// Durations that must be exact in every codec are counted in samples at this rate.
inline constexpr int kFullRate = 48000;
inline constexpr int kLongestPacketMs = 120;

/// The payload's length in samples at kFullRate; 0 if it is empty, invalid or over kLongestPacketMs.
int packet_duration(AudioCodec codec, Bytes payload);

/// Whether the payload also holds a rough copy of the packet before it.
bool carries_fec(AudioCodec codec, Bytes payload);

/// Whether the payload says of itself that it holds no voice. Only Opus does.
bool is_background(AudioCodec codec, Bytes payload);

/// The longest packet time up to `wanted_ms` that the codec can produce, between 10 and 60 ms.
int usable_packet_ms(AudioCodec codec, int wanted_ms);

/// The rate a codec runs at in a room that mixes at `mix_rate`: Opus follows it, the others cannot.
constexpr int working_rate(AudioCodec codec, int mix_rate) {
  return codec == AudioCodec::opus ? mix_rate : info(codec).sample_rate;
}

/// Every call fills `pcm` completely.
class AudioDecoder {
 public:
  virtual ~AudioDecoder() = default;
  virtual void decode(Bytes payload, std::span<std::int16_t> pcm) = 0;
  /// Invents a continuation, a multiple of 2.5 ms long.
  virtual void conceal(std::span<std::int16_t> pcm) = 0;
  /// Rebuilds the audio just before `next` from the copy inside it.
  virtual void recover(Bytes /*next*/, std::span<std::int16_t> pcm) { conceal(pcm); }
};

class AudioEncoder {
 public:
  virtual ~AudioEncoder() = default;
  /// Returns the payload's size, or 0 on failure.
  virtual std::size_t encode(std::span<const std::int16_t> pcm, std::span<std::uint8_t> payload) = 0;
  virtual void expect_loss(int /*percent*/) {}
};

/// What an Opus receiver asked for (RFC 7587 §6.1).
struct OpusOptions {
  int max_playback_rate = 48000;
  int max_bitrate = 510000;
  bool fec = false;
  int complexity = 5;  ///< Our own choice, from 0 to 10.
  bool operator==(const OpusOptions&) const = default;
};

std::unique_ptr<AudioDecoder> make_decoder(AudioCodec codec, int rate);
std::unique_ptr<AudioEncoder> make_encoder(AudioCodec codec, int rate, const OpusOptions& opus = {});

}  // namespace tercet::codecs
