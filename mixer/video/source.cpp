#include "mixer/video/source.hpp"

#include "codecs/h263.hpp"

namespace tercet::mixer {
namespace {

namespace h264 = codecs::h264;
using codecs::VideoCodec;

constexpr double kLeastMovingBitrate = 20'000;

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

bool VideoSource::inspect(const rtp::Packet& packet, bool starts_keyframe, Time now) {
  const StreamTraits before = traits_;
  if (traits_.codec == VideoCodec::h264) {
    traits_.fragments = traits_.fragments || rtp::is_h264_fragment(packet.payload);
    rtp::each_h264_unit(packet.payload, [&](Bytes unit, bool /*last*/) { keep_parameter_set(unit); });
  } else if (const rtp::H263Payload payload(packet.payload); payload.at_start_code) {
    if (const auto header = codecs::h263::parse_header(payload.data); header && header->keyframe) {
      traits_.profile = header->baseline ? h264::Profile::baseline : h264::Profile::other;
      traits_.size = header->size;
    }
  }
  if (std::exchange(timestamp_, packet.timestamp) != packet.timestamp) {
    ++frames_;
    in_keyframe_ = false;
  }
  in_keyframe_ = in_keyframe_ || starts_keyframe;
  bytes_ += packet.payload.size();
  if (!in_keyframe_) delta_bytes_ += packet.payload.size();
  last_packet_ = now;
  return traits_ != before;
}

void VideoSource::measure(Duration interval) {
  const double seconds = std::chrono::duration<double>(interval).count();
  const auto smooth = [&](double& average, double amount, double weight) {
    average += (amount / seconds - average) * weight;
  };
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
  builder_.take();
}

void VideoSource::finish_frame(Time now, const std::function<bool(VideoJob::Decode)>& submit) {
  codecs::CodedFrame frame = builder_.take();
  if (frame.bytes.empty() || (!decodable_ && !frame.keyframe)) return;
  bool has_picture = traits_.codec != VideoCodec::h264;
  bool fits = fits_decoder();
  if (!has_picture) {
    h264::each_unit(frame.bytes, [&](Bytes unit, bool /*last*/) {
      has_picture = has_picture || h264::nal_type(unit[0]) <= h264::kIdr;
      fits = fits && !is_unsafe(unit);
    });
  }
  if (!has_picture) return;  // Parameter sets on their own go in front of the keyframe.
  if (frame.keyframe) {
    std::vector<std::uint8_t> front;
    for (const auto& [key, unit] : parameter_sets_) {
      if (is_unsafe(unit)) continue;
      front.insert(front.end(), h264::kStartCode.begin(), h264::kStartCode.end());
      front.insert(front.end(), unit.begin(), unit.end());
    }
    frame.bytes.insert(frame.bytes.begin(), front.begin(), front.end());
  }
  decodable_ = fits && submit({leg_, traits_.codec, traits_.profile == h264::Profile::baseline,
                               std::move(frame), now});
}

void VideoSource::build(const rtp::Packet& packet, bool after_loss, Time now,
                        const std::function<bool(VideoJob::Decode)>& submit) {
  if (!decoding_) return;
  if (std::exchange(building_timestamp_, packet.timestamp) != packet.timestamp) finish_frame(now, submit);
  builder_.add(traits_.codec, packet.payload, after_loss);
  if (packet.marker) finish_frame(now, submit);
}

}  // namespace tercet::mixer
