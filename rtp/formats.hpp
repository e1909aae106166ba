// The outcome of offer and answer for one stream, as plain data.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "codecs/audio.hpp"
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

struct VideoFormat {
  PayloadType send_type = 97;
  PayloadType receive_type = 97;
  int packetization_mode = 1;
  bool pli = false;  ///< The peer declared these kinds of feedback.
  bool fir = false;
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

struct StreamConfig {
  Path path;
  bool send = true;
  bool receive = true;
  std::variant<AudioFormat, VideoFormat, TextFormat> format;  ///< In the order of Medium.
  Security security;

  [[nodiscard]] Medium medium() const { return static_cast<Medium>(format.index()); }
  bool operator==(const StreamConfig&) const = default;
};

}  // namespace tercet::rtp
