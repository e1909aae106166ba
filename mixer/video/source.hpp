// One party's own video: what kind of stream it is, its parameter sets, and its frames for the decoder.
#pragma once

#include <map>

#include "mixer/compose/jobs.hpp"
#include "mixer/video/picture_meter.hpp"
#include "rtp/video/payload.hpp"
#include "rtp/video/playout.hpp"
#include "rtp/video/receiver.hpp"

namespace tercet::mixer {

/// What a receiver must be able to take for the stream to be forwarded to it.
struct StreamTraits {
  codecs::VideoCodec codec = codecs::VideoCodec::h264;
  codecs::h264::Profile profile = codecs::h264::Profile::baseline;  ///< H.263 with extensions is `other`.
  codecs::Size size;                                                ///< Empty until it is known.
  codecs::Size cropped;
  double pixel_aspect = 1;
  int quarter_turns = 0;  ///< Clockwise, that put it upright.
  bool fragments = false;
  bool readable = true;  ///< False after an SPS that is broken, or not for 8-bit 4:2:0.
  bool operator==(const StreamTraits&) const = default;
};

/// What a decoder that starts with a packet gets.
enum class Opening : std::uint8_t {
  none,
  gradual,   ///< A picture that builds up over the next frames.
  keyframe,  ///< It may be only its SPS so far.
};

class VideoSource {
 public:
  static constexpr std::size_t kMaxParameterSets = 8;

  explicit VideoSource(LegId leg) : leg_(leg) {}

  void configure(const rtp::VideoFormat& format);
  /// Looks at the next packet. True if the traits have changed.
  bool inspect(const rtp::Packet& packet, rtp::VideoReceiver::Before gap, Time now);
  /// These two are about that packet.
  [[nodiscard]] Opening opening() const { return opening_; }
  [[nodiscard]] bool at_intra_picture() const { return at_intra_picture_; }
  /// Call it at regular intervals.
  void measure(Duration interval);

  /// Decoding begins at the next keyframe, or after a while without one.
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
  /// With headers.
  [[nodiscard]] double bitrate() const { return bitrate_; }
  /// Whether those two have had time to settle.
  [[nodiscard]] bool measured() const { return measurements_ >= kSettlingMeasurements; }
  /// Upright, with square pixels. Empty until it is known.
  [[nodiscard]] codecs::Size shown_size() const;
  /// Whether nothing is missing from its present picture.
  [[nodiscard]] bool whole() const { return last_packet_ >= damaged_until_; }
  /// It has had recovery points since its last keyframe.
  [[nodiscard]] bool refreshes_gradually() const { return gradual_; }
  [[nodiscard]] const rtp::Playout& playout() const { return playout_; }
  PictureMeter& meter() { return meter_; }
  /// Judged without decoding, by the size of the frames between keyframes.
  [[nodiscard]] bool moving() const;
  /// The decoder is to show it, but has not had a keyframe or a whole refresh yet.
  [[nodiscard]] bool builds_up() const {
    return decoding_ && fits_decoder() && (!decodable_ || refreshes_needed_ > 0);
  }
  /// The decoder is being given frames.
  [[nodiscard]] bool decodable() const { return decodable_; }
  [[nodiscard]] bool awaits_keyframe() const {
    return decoding_ && (!decodable_ || began_anywhere_) && fits_decoder();
  }

 private:
  static constexpr int kSettlingMeasurements = 5;

  void read_unit(Bytes unit);
  void count_picture(Time shown);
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
  Opening opening_ = Opening::none;
  bool at_intra_picture_ = false;
  bool gradual_ = false;
  Time damaged_until_;
  bool counted_ = false;  ///< The frame with `timestamp_`.
  PictureMeter meter_;

  int measurements_ = 0;
  int frames_ = 0;
  std::size_t bytes_ = 0;
  std::size_t delta_bytes_ = 0;
  double frame_rate_ = 0;
  double bitrate_ = 0;
  double delta_bitrate_ = 0;
  double peak_delta_bitrate_ = 0;

  bool decoding_ = false;
  bool decodable_ = false;
  bool began_anywhere_ = false;  ///< And has had no place to start since.
  std::optional<Time> waiting_since_;
  int refreshes_needed_ = 0;  ///< Recovery points.
  bool building_opening_ = false;
  rtp::Playout playout_;
  rtp::FrameBuilder builder_;
  std::uint32_t building_timestamp_ = 0;
};

}  // namespace tercet::mixer
