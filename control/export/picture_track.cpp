#include "control/export/picture_track.hpp"

namespace tercet::exporting {
namespace {

/// A step in the sequence that is longer, either way, is a new stream.
constexpr int kLongestStep = 3000;

}  // namespace

void PictureTrack::push(const Streams::Found& found, Duration arrival) {
  const rtp::Packet& packet = found.packet;
  const int step = rtp::ahead(packet.sequence, std::exchange(sequence_, packet.sequence));
  const bool is_new = std::exchange(ssrc_, packet.ssrc) != packet.ssrc || std::abs(step) > kLongestStep;
  last_ = is_new ? Order(last_.first + 1, 0) : Order(last_.first, last_.second + step);
  if (!std::ranges::equal(found.parameter_sets, parameter_sets_)) {
    parameter_sets_.assign(found.parameter_sets.begin(), found.parameter_sets.end());
    has_new_parameters_ = true;
  }
  if (last_ > played_)
    held_.try_emplace(last_, Held{arrival,
                                  packet.timestamp,
                                  packet.marker,
                                  *found.video,
                                  {packet.payload.begin(), packet.payload.end()}});
}

void PictureTrack::decode() {
  if (builder_.empty()) return;
  codecs::CodedFrame frame = builder_.take();
  if (frame.keyframe && std::exchange(has_new_parameters_, false))
    frame.bytes.insert(frame.bytes.begin(), parameter_sets_.begin(), parameter_sets_.end());
  if (decoder_ && decoder_->decode(frame.bytes, still_.picture).has_picture) ++still_.number;
}

const mixer::Still* PictureTrack::at(Duration time) {
  for (; !held_.empty() && held_.begin()->second.arrival <= time; held_.erase(held_.begin())) {
    const auto& [order, packet] = *held_.begin();
    if (std::exchange(timestamp_, packet.timestamp) != packet.timestamp || packet.codec != codec_) decode();
    if (!decoder_ || packet.codec != codec_) decoder_ = codecs::make_video_decoder(codec_ = packet.codec);
    builder_.add(packet.codec, packet.payload, order != Order(played_.first, played_.second + 1));
    played_ = order;
    if (packet.marker) decode();
  }
  return still_.number != 0 ? &still_ : nullptr;
}

}  // namespace tercet::exporting
