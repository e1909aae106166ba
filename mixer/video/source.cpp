#include "mixer/video/source.hpp"

#include "codecs/h263.hpp"

namespace tercet::mixer {
namespace {

namespace h264 = codecs::h264;
using codecs::VideoCodec;

constexpr double kLeastMovingBitrate = 20'000;
/// After this wait for a keyframe, a smeared picture in which the hands move is better than none.
constexpr Duration kLongestWaitForKeyframe = 3s;
/// A picture that builds up gradually is taken to be whole this long after a loss.
constexpr Duration kRefreshTime = 2s;

/// A decoder allocates for whatever size an SPS claims.
bool is_unsafe(Bytes unit) {
  if (h264::nal_type(unit[0]) != h264::kSps) return false;
  const std::optional<h264::Sps> sps = h264::parse_sps(unit);
  return !sps || sps->size.macroblocks() > codecs::kMaxMacroblocks;
}

}  // namespace

void VideoSource::configure(const rtp::VideoFormat& format) {
  if (format.codec != traits_.codec) {
    traits_ = {.codec = format.codec};
    parameter_sets_.clear();
    builder_.take();
    decodable_ = false;
  }
  meter_.rest();
  // A new offer that repeats the old sets must not undo newer ones from the stream.
  if (std::exchange(signalled_sets_, format.parameter_sets) == format.parameter_sets) return;
  for (const auto& unit : signalled_sets_) keep_parameter_set(unit);
}

void VideoSource::keep_parameter_set(Bytes unit) {
  const std::uint8_t type = unit.empty() ? 0 : h264::nal_type(unit[0]);
  if ((type != h264::kSps && type != h264::kPps) || unit.size() > rtp::kMaxPayload) return;
  if (type == h264::kSps) {
    const std::optional<h264::Sps> sps = h264::parse_sps(unit);
    traits_.profile = unit.size() > 2 ? h264::profile_of(unit[1], unit[2]) : h264::Profile::other;
    traits_.size = sps ? sps->size : codecs::Size();
    traits_.cropped = sps ? sps->cropped : codecs::Size();
    traits_.pixel_aspect = sps ? sps->pixel_aspect : 1;
    traits_.readable = sps.has_value();
  }
  const int key = h264::parameter_set_key(unit);
  // Some encoders give every keyframe new ids. An SPS then starts the collection again.
  if (parameter_sets_.size() >= kMaxParameterSets - (type == h264::kSps ? 2 : 0) &&
      !parameter_sets_.contains(key)) {
    if (type == h264::kPps) return;
    parameter_sets_.clear();
  }
  parameter_sets_[key].assign(unit.begin(), unit.end());
}

void VideoSource::read_unit(Bytes unit) {
  keep_parameter_set(unit);
  if (h264::nal_type(unit[0]) != h264::kSei) return;
  const h264::Sei sei = h264::parse_sei(unit);
  traits_.quarter_turns = sei.quarter_turns.value_or(traits_.quarter_turns);
  if (sei.recovery_point) opening_ = Opening::gradual;
}

codecs::Size VideoSource::shown_size() const {
  const codecs::Size size{static_cast<int>(traits_.cropped.width * traits_.pixel_aspect),
                          traits_.cropped.height};
  return traits_.quarter_turns % 2 == 1 ? codecs::Size{size.height, size.width} : size;
}

void VideoSource::count_picture(Time shown) {
  if (shown >= damaged_until_) meter_.note_picture(shown);
}

bool VideoSource::inspect(const rtp::Packet& packet, rtp::VideoReceiver::Before gap, Time now) {
  const StreamTraits before = traits_;
  opening_ = Opening::none;
  if (packet.quarter_turns) traits_.quarter_turns = *packet.quarter_turns;
  if (traits_.codec == VideoCodec::h264) {
    traits_.fragments = traits_.fragments || rtp::is_h264_fragment(packet.payload);
    rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool /*last*/) { read_unit(unit); });
  } else if (const rtp::H263Payload payload(packet.payload); payload.at_start_code) {
    if (const auto header = codecs::h263::parse_header(payload.data); header && header->keyframe) {
      traits_.profile = header->baseline ? h264::Profile::baseline : h264::Profile::other;
      traits_.cropped = traits_.size = header->size;
      traits_.pixel_aspect = codecs::pixel_aspect_of(VideoCodec::h263);
    }
  }
  if (std::exchange(timestamp_, packet.timestamp) != packet.timestamp) {
    if (!std::exchange(counted_, false) && !decodable_ && last_packet_ &&
        gap == rtp::VideoReceiver::Before::nothing)
      count_picture(now);
    ++frames_;
    in_keyframe_ = false;
  }
  const bool starts_keyframe = rtp::starts_keyframe(traits_.codec, packet.payload);
  at_intra_picture_ = starts_keyframe && rtp::starts_intra_picture(traits_.codec, packet.payload);
  gradual_ = !at_intra_picture_ && (gradual_ || opening_ == Opening::gradual);
  if (starts_keyframe && !gradual_) opening_ = Opening::keyframe;
  if (gap == rtp::VideoReceiver::Before::loss) damaged_until_ = gradual_ ? now + kRefreshTime : kNever;
  if (at_intra_picture_) damaged_until_ = {};
  if (gradual_) damaged_until_ = std::min(damaged_until_, now + kRefreshTime);
  if (packet.marker && !std::exchange(counted_, true) && !decodable_) count_picture(now);
  in_keyframe_ = in_keyframe_ || opening_ == Opening::keyframe;
  bytes_ += packet.payload.size() + rtp::kPacketOverhead;
  if (!in_keyframe_) delta_bytes_ += packet.payload.size();
  last_packet_ = now;
  return traits_ != before;
}

void VideoSource::measure(Duration interval) {
  const double seconds = std::chrono::duration<double>(interval).count();
  const auto smooth = [&](double& average, double amount, double weight) {
    average += (amount / seconds - average) * weight;
  };
  measurements_ = frames_ > 0 ? std::min(measurements_ + 1, kSettlingMeasurements) : 0;
  smooth(frame_rate_, std::exchange(frames_, 0), 0.3);
  smooth(bitrate_, 8 * static_cast<double>(std::exchange(bytes_, 0)), 0.3);
  smooth(delta_bitrate_, 8 * static_cast<double>(std::exchange(delta_bytes_, 0)), 0.6);
  peak_delta_bitrate_ = std::max(peak_delta_bitrate_ * 0.995, delta_bitrate_);
}

bool VideoSource::moving() const {
  return delta_bitrate_ > std::max(kLeastMovingBitrate, 0.3 * peak_delta_bitrate_);
}

void VideoSource::set_decoding(bool on) {
  if (std::exchange(decoding_, on) == on) return;
  decodable_ = false;
  waiting_since_.reset();
  playout_ = {};
  builder_.take();
}

void VideoSource::finish_frame(Time now, const std::function<bool(VideoJob::Decode)>& submit) {
  codecs::CodedFrame frame = builder_.take();
  frame.keyframe = std::exchange(building_opening_, false) || frame.keyframe;
  if (frame.bytes.empty()) return;
  if (!decodable_ && !waiting_since_) waiting_since_ = now;
  const bool begins_anywhere = !decodable_ && !frame.keyframe && !parameter_sets_.empty() &&
                               (gradual_ || now > waiting_since_.value_or(now) + kLongestWaitForKeyframe);
  if (!decodable_ && !frame.keyframe && !begins_anywhere) return;
  bool has_picture = traits_.codec != VideoCodec::h264;
  bool fits = fits_decoder();
  if (!has_picture) {
    h264::each_unit(frame.bytes, [&](Bytes unit, bool /*last*/) {
      has_picture = has_picture || h264::nal_type(unit[0]) <= h264::kIdr;
      fits = fits && !is_unsafe(unit);
    });
  }
  if (!has_picture) return;  // Parameter sets on their own go in front of the keyframe.
  if (!decodable_) refreshes_needed_ = 2;
  if (frame.keyframe) refreshes_needed_ = gradual_ ? std::max(refreshes_needed_ - 1, 0) : 0;
  began_anywhere_ = begins_anywhere || (began_anywhere_ && !frame.keyframe);
  if (frame.keyframe || begins_anywhere) {
    std::vector<std::uint8_t> front;
    for (const auto& [key, unit] : parameter_sets_) {
      if (is_unsafe(unit)) continue;
      front.insert(front.end(), h264::kStartCode.begin(), h264::kStartCode.end());
      front.insert(front.end(), unit.begin(), unit.end());
    }
    frame.bytes.insert(frame.bytes.begin(), front.begin(), front.end());
  }
  const Time due = playout_.schedule(building_timestamp_, now);
  decodable_ = fits && submit({leg_, traits_.codec, traits_.quarter_turns, std::move(frame), due});
  waiting_since_.reset();
  if (decodable_) count_picture(due);
}

void VideoSource::build(const rtp::Packet& packet, bool after_loss, Time now,
                        const std::function<bool(VideoJob::Decode)>& submit) {
  if (!decoding_) return;
  if (building_timestamp_ != packet.timestamp) finish_frame(now, submit);
  building_timestamp_ = packet.timestamp;
  building_opening_ = building_opening_ || opening_ == Opening::gradual;
  builder_.add(traits_.codec, packet.payload, after_loss);
  if (packet.marker) finish_frame(now, submit);
}

}  // namespace tercet::mixer
