// What a recording holds, from one pass over it, and the notes that say what its packets are.
#pragma once

#include <set>

#include "codecs/video.hpp"
#include "control/export/transcript.hpp"
#include "control/store/capture.hpp"
#include "rtp/packet.hpp"

namespace tercet::exporting {

/// Follows a recording's items, and tells each media packet's party and codec.
class Streams {
 public:
  struct Found {
    std::uint64_t party;
    rtp::Packet packet;
    std::optional<codecs::AudioCodec> audio;
    std::optional<codecs::VideoCodec> video;
    Bytes parameter_sets;
  };

  /// Nothing unless it is voice or video. A note that cannot be read is passed over.
  std::optional<Found> take(const store::capture::Item& item);

 private:
  struct Stream {
    std::uint64_t party = 0;
    std::map<int, codecs::AudioCodec> audio;
    std::map<int, codecs::VideoCodec> video;
    std::vector<std::uint8_t> parameter_sets;
  };

  std::map<std::uint16_t, Stream> by_port_;
};

struct Contents {
  struct Party {
    Duration first = Duration::max();
    Duration last{};
    bool has_video = false;
  };

  struct Gap {
    std::string to;
    std::string cause;
  };

  /// Leaves the transcript open. Throws std::runtime_error for a format of a later release.
  static Contents read(std::istream& recording);

  Duration start{};  ///< Since 1970.
  Duration end{};
  std::uint64_t bytes = 0;  ///< That could be read.
  int sample_rate = 8000;   ///< The highest of any voice.
  std::map<std::uint64_t, Party> parties;
  std::set<std::pair<std::uint64_t, bool>> voices;  ///< By party, and whether it is the bridge's to them.
  std::map<std::string, Gap> gaps;                  ///< By their start, as a timestamp.
  Transcript transcript;
};

}  // namespace tercet::exporting
