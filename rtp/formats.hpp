// The outcome of offer and answer for one stream, as plain data.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "codecs/h264.hpp"
#include "rtp/address.hpp"
#include "rtp/secure/keys.hpp"

namespace tercet::rtp {

enum class Medium : std::uint8_t { audio, video, text };
inline constexpr std::array kMedia{Medium::audio, Medium::video, Medium::text};

constexpr std::string_view name_of(Medium medium) {
  return std::array<std::string_view, 3>{"audio", "video", "text"}[static_cast<std::size_t>(medium)];
}

template <class T>
struct PerMedium : std::array<T, kMedia.size()> {
  T& operator[](Medium medium) { return this->data()[static_cast<std::size_t>(medium)]; }
  const T& operator[](Medium medium) const { return this->data()[static_cast<std::size_t>(medium)]; }
};

/// A leg has one stream per medium, except that video may have further lanes, which only we send on.
inline constexpr std::size_t kMaxVideoLanes = 8;

struct StreamKey {
  constexpr StreamKey(Medium of = Medium::audio, std::size_t nth = 0)
      : medium(of), lane(static_cast<std::uint8_t>(nth)) {}

  [[nodiscard]] constexpr std::size_t index() const {
    return lane == 0 ? static_cast<std::size_t>(medium) : kMedia.size() - 1 + lane;
  }
  bool operator==(const StreamKey&) const = default;

  Medium medium;
  std::uint8_t lane;
};

inline constexpr auto kStreams = [] {
  std::array<StreamKey, kMedia.size() + kMaxVideoLanes - 1> keys{Medium::audio, Medium::video, Medium::text};
  for (std::size_t lane = 1; lane < kMaxVideoLanes; ++lane)
    keys[kMedia.size() - 1 + lane] = {Medium::video, lane};
  return keys;
}();

template <class T>
struct PerStream : std::array<T, kStreams.size()> {
  T& operator[](StreamKey key) { return this->data()[key.index()]; }
  const T& operator[](StreamKey key) const { return this->data()[key.index()]; }
};

using PayloadType = std::uint8_t;

struct AudioFormat {
  /// One payload type that the peer may send.
  struct Incoming {
    enum class Kind : std::uint8_t { voice, comfort_noise, dtmf };
    PayloadType type = 0;
    Kind kind = Kind::voice;
    codecs::AudioCodec codec = codecs::AudioCodec::pcmu;  ///< For voice.
    int clock_rate = 8000;
    bool operator==(const Incoming&) const = default;
  };

  codecs::AudioCodec codec = codecs::AudioCodec::pcmu;
  PayloadType type = 0;
  int packet_ms = 20;
  codecs::OpusOptions opus;
  std::optional<PayloadType> dtmf_type;
  int dtmf_clock_rate = 8000;
  std::vector<Incoming> incoming;
  bool operator==(const AudioFormat&) const = default;
};

struct TextFormat {
  struct Types {
    PayloadType t140 = 98;
    std::optional<PayloadType> red;
    bool operator==(const Types&) const = default;
  };

  Types send;
  Types receive;
  int generations = 0;         ///< Redundant copies we send.
  int cps = 30;                ///< What the peer can receive.
  bool multiparty = false;     ///< `a=rtt-mixer` was agreed.
  bool peer_is_mixer = false;  ///< Known from signalling; packets can also show it.
  bool operator==(const TextFormat&) const = default;
};

/// Picture sizes that a receiver asks for (RFC 6236).
struct SizeRange {
  codecs::Size least;
  codecs::Size most;
  codecs::Size step{1, 1};
  bool operator==(const SizeRange&) const = default;
};

struct VideoFormat {
  PayloadType send_type = 97;
  PayloadType receive_type = 97;
  int packetization_mode = 1;
  bool pli = false;  ///< The peer declared these kinds of feedback.
  bool fir = false;
  bool nack = false;
  codecs::VideoCodec codec = codecs::VideoCodec::h264;

  // What the peer can decode.
  codecs::h264::Profile profile = codecs::h264::Profile::baseline;
  int max_macroblocks = 3600;
  int max_macroblocks_per_second = 108000;
  int max_bitrate = 14'000'000;
  int cif_interval = 0;  ///< For H.263, in 30ths of a second; 0 if that size is not taken.
  int qcif_interval = 0;

  std::vector<std::vector<std::uint8_t>> parameter_sets;  ///< For the peer's own stream.
  std::optional<PayloadType> second_receive_type;         ///< The same codec in its other packetization mode.
  bool signs = false;                                     ///< The peer named a sign language for this stream.

  bool tmmbr = false;  ///< The peer can be asked to slow down in these ways.
  bool remb = false;
  std::optional<PayloadType> rtx_send_type;  ///< RFC 4588.
  std::optional<PayloadType> rtx_receive_type;
  std::uint8_t numbering_id = 0;    ///< Of the header extension for transport-wide feedback, or 0.
  std::uint8_t orientation_id = 0;  ///< Of the one in which the peer may say how its camera is turned, or 0.
  std::vector<SizeRange> sizes;     ///< The preferred first. Empty for any.

  [[nodiscard]] bool receives(PayloadType type) const {
    // Some phones send with their own number, where they should use ours.
    return type == receive_type || type == second_receive_type || type == send_type;
  }
  bool operator==(const VideoFormat&) const = default;
};

/// Where signalling says the peer is.
struct Path {
  Address rtp;  ///< Empty if the peer gave none that we can use.
  Address rtcp;
  bool rtcp_mux = false;
  Address signalling;  ///< Where its SIP comes from.
  bool operator==(const Path&) const = default;
};

/// The stream is a test, and goes back to where it came from (RFC 6849).
struct Loopback {
  enum class Kind : std::uint8_t { media, direct, encapsulated };
  Kind kind = Kind::media;
  PayloadType type = 0;   ///< Unless it is `media`.
  std::size_t limit = 0;  ///< In packets; 0 for none.
  bool operator==(const Loopback&) const = default;
};

struct StreamConfig {
  Path path;
  bool send = true;
  bool receive = true;
  std::variant<AudioFormat, VideoFormat, TextFormat> format;  ///< In the order of Medium.
  Security security;
  std::uint8_t lane = 0;
  std::optional<Loopback> loopback;

  [[nodiscard]] Medium medium() const { return static_cast<Medium>(format.index()); }
  [[nodiscard]] StreamKey key() const { return {medium(), lane}; }
  bool operator==(const StreamConfig&) const = default;
};

}  // namespace tercet::rtp
