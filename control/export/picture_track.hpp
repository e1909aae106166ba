// One party's video: puts its packets in order, and decodes each frame at the time when it came.
#pragma once

#include "control/export/contents.hpp"
#include "mixer/compose/canvas.hpp"
#include "rtp/video/payload.hpp"

namespace tercet::exporting {

class PictureTrack {
 public:
  void push(const Streams::Found& found, Duration arrival);
  /// Null until there is a picture.
  const mixer::Still* at(Duration time);

 private:
  /// A run of sequence numbers, and the place in it.
  using Order = std::pair<int, std::int64_t>;
  struct Held {
    Duration arrival;
    std::uint32_t timestamp;
    bool marker;
    codecs::VideoCodec codec;
    std::vector<std::uint8_t> payload;
  };

  void decode();

  std::map<Order, Held> held_;
  std::optional<std::uint32_t> ssrc_;
  std::uint16_t sequence_ = 0;
  Order last_{0, 0};
  Order played_{-1, 0};
  std::vector<std::uint8_t> parameter_sets_;
  bool has_new_parameters_ = false;
  rtp::FrameBuilder builder_;
  std::uint32_t timestamp_ = 0;
  std::unique_ptr<codecs::VideoDecoder> decoder_;
  codecs::VideoCodec codec_ = codecs::VideoCodec::h264;
  mixer::Still still_;
};

}  // namespace tercet::exporting
