// One party's own video: what kind of stream it is, its parameter sets, and its frames for the decoder.
#pragma once

#include <map>

#include "mixer/compose/jobs.hpp"
#include "rtp/video/payload.hpp"
#include "rtp/video/receiver.hpp"

namespace tercet::mixer {

/// What a receiver must be able to take for the stream to be forwarded to it.
struct StreamTraits {
  codecs::VideoCodec codec = codecs::VideoCodec::h264;
  codecs::h264::Profile profile = codecs::h264::Profile::baseline;  ///< H.263 with extensions is `other`.
  codecs::Size size;                                                ///< Empty until it is known.
  bool fragments = false;
  bool readable = true;  ///< False after an SPS that is broken, or not for 8-bit 4:2:0.
  bool operator==(const StreamTraits&) const = default;
};

class VideoSource {
 public:
  static constexpr std::size_t kMaxParameterSets = 8;

  explicit VideoSource(LegId leg) : leg_(leg) {}

  void configure(const rtp::VideoFormat& format);
  /// Looks at the next packet. True if the traits have changed.
  bool inspect(const rtp::Packet& packet, bool starts_keyframe, Time now);
  /// Call it at regular intervals.
  void measure(Duration interval);

  /// Decoding begins at the next keyframe.
  void set_decoding(bool on);
  /// Adds a packet, and passes on the frames that it completes.
  void build(const rtp::Packet& packet, bool after_loss, Time now,
             const std::function<bool(VideoJob::Decode)>& submit);

  [[nodiscard]] LegId leg() const { return leg_; }
  [[nodiscard]] const StreamTraits& traits() const { return traits_; }
  /// Each SPS, then each PPS.
  [[nodiscard]] const std::map<int, std::vector<std::uint8_t>>& parameter_sets() const {
    return parameter_sets_;
  }
  [[nodiscard]] std::optional<Time> last_packet() const { return last_packet_; }
  [[nodiscard]] double frame_rate() const { return frame_rate_; }
  [[nodiscard]] double bitrate() const { return bitrate_; }
  /// Judged without decoding, by the size of the frames between keyframes.
  [[nodiscard]] bool moving() const;
  /// The decoder has been given a keyframe.
  [[nodiscard]] bool decodable() const { return decodable_; }
  [[nodiscard]] bool awaits_keyframe() const { return decoding_ && !decodable_ && fits_decoder(); }

 private:
  [[nodiscard]] bool fits_decoder() const {
    return traits_.readable && traits_.size.macroblocks() <= codecs::kMaxMacroblocks;
  }
  void keep_parameter_set(Bytes unit);
  void finish_frame(Time now, const std::function<bool(VideoJob::Decode)>& submit);

  LegId leg_;
  StreamTraits traits_;
  std::vector<std::vector<std::uint8_t>> signalled_sets_;
  std::map<int, std::vector<std::uint8_t>> parameter_sets_;
  std::optional<Time> last_packet_;
  std::uint32_t timestamp_ = 0;
  bool in_keyframe_ = false;

  int frames_ = 0;
  std::size_t bytes_ = 0;
  std::size_t delta_bytes_ = 0;
  double frame_rate_ = 0;
  double bitrate_ = 0;
  double delta_bitrate_ = 0;
  double peak_delta_bitrate_ = 0;

  bool decoding_ = false;
  bool decodable_ = false;
  rtp::FrameBuilder builder_;
  std::uint32_t building_timestamp_ = 0;
};

}  // namespace tercet::mixer
