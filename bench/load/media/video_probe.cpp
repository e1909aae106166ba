#include "bench/load/media/video_probe.hpp"

#include <algorithm>

namespace tercet::load {
namespace {

using rtp::Medium;
using Before = rtp::VideoReceiver::Before;

constexpr Duration kRequestSpacing = 1s;
constexpr Duration kLongestDelay = 1s;
/// In a flash, at least this share of a composite's pixels turns much brighter.
constexpr std::size_t kFlashShare = 50;
constexpr int kFlashStep = 80;

}  // namespace

VideoProbe::VideoProbe(rtp::Session& session, const Film& film, VideoStage& stage, int seat, int first_frame,
                       Tally& tally)
    : session_(session),
      film_(film),
      stage_(stage),
      seat_(seat),
      tally_(tally),
      sender_(session),
      receiver_(session,
                [this](const rtp::Packet& packet, Before before, Time now) { take(packet, before, now); }),
      frame_(-first_frame),
      timestamp_(session.first_timestamp()) {
  session.attach(*this);
  ++stage.present;
}

void VideoProbe::configure(const rtp::VideoFormat& format) {
  sender_.configure(format);
  receiver_.configure(format);
}

void VideoProbe::play(Time now) {
  if (receiver_.deadline() <= now) receiver_.advance(now);
  timestamp_ += rtp::kVideoClockRate / Film::kFrameRate;
  if (seat_ >= film_.cameras() || !session_.can_send()) return;
  const int number = std::exchange(frame_, (frame_ + 1) % Film::kFrames);
  if (number < 0) return;  // Cameras start at different times, so that their keyframes do not come together.
  stage_.sent[static_cast<std::size_t>(seat_)][static_cast<std::size_t>(number)] = now;
  sender_.set_clock(timestamp_, now);
  const Film::Payloads& payloads = film_.payloads({seat_, number});
  for (const auto& payload : payloads)
    sender_.send_packet(payload, timestamp_, &payload == &payloads.back(), now);
}

void VideoProbe::take(const rtp::Packet& packet, Before before, Time now) {
  needs_keyframe_ = (needs_keyframe_ || before != Before::nothing) &&
                    !rtp::starts_keyframe(codecs::VideoCodec::h264, packet.payload);
  if (needs_keyframe_ && now >= last_request_ + kRequestSpacing) {
    last_request_ = now;
    session_.request_keyframe(false, now);
  }
  if (decodes()) builder_.add(codecs::VideoCodec::h264, packet.payload, before != Before::nothing);
  if (!packet.marker) return;
  const codecs::CodedFrame frame = builder_.take();
  const bool is_new = std::exchange(last_timestamp_, packet.timestamp) != packet.timestamp;
  if (needs_keyframe_ || !is_new) return;
  if (const std::optional<Film::Frame> ours = film_.identify(packet.payload)) {
    on_forwarded(*ours, now);
  } else if (decodes()) {
    on_composite(frame, now);
  } else {
    note_advance(now);
  }
}

void VideoProbe::on_forwarded(Film::Frame frame, Time now) {
  MediumTally& video = tally_.media[Medium::video];
  if (frame.camera == seat_) {
    video.echoed += tally_.window.holds(now) ? 1 : 0;
    return;
  }
  if (std::exchange(last_forwarded_, frame.number) == frame.number) return;
  note_advance(now);
  const Time sent =
      stage_.sent[static_cast<std::size_t>(frame.camera)][static_cast<std::size_t>(frame.number)];
  // After a keyframe request the camera may have sent this frame again since.
  if (tally_.window.holds(sent) && sent <= now) video.delay.add(now - sent);
}

void VideoProbe::on_composite(const codecs::CodedFrame& frame, Time now) {
  if (!decoder_ && !frame.keyframe) {
    needs_keyframe_ = true;
    return;
  }
  if (!decoder_) decoder_ = codecs::make_video_decoder(codecs::VideoCodec::h264);
  if (!decoder_ || !decoder_->decode(frame.bytes, picture_).has_picture) return;
  const std::span<const std::uint8_t> luma = std::span(picture_.pixels).first(picture_.luma_size());
  if (std::ranges::equal(luma, last_pixels_)) return;
  note_advance(now);
  std::size_t brighter = 0;
  for (std::size_t i = 0; luma.size() == last_pixels_.size() && i < luma.size(); ++i)
    brighter += luma[i] > last_pixels_[i] + kFlashStep ? 1 : 0;
  last_pixels_.assign(luma.begin(), luma.end());
  const Time flash = stage_.sent[0][Film::kFlash];
  if (brighter * kFlashShare < luma.size() || flash > now || now - flash > kLongestDelay) return;
  if (std::exchange(flash_seen_, flash) != flash && tally_.window.holds(flash))
    tally_.media[Medium::video].delay.add(now - flash);
}

void VideoProbe::note_advance(Time now) {
  const Window& window = tally_.window;
  if (!window.holds(now)) return;
  const std::int64_t second = (now - window.from) / 1s;
  if (second <= last_second_ || window.from + (second + 1) * 1s > window.until) return;
  last_second_ = second;
  ++seconds_;
  ++tally_.media[Medium::video].arrived;
}

void VideoProbe::finish() {
  if (stage_.present < 2 || tally_.window.from == kNever) return;
  const auto expected = static_cast<std::uint64_t>((tally_.window.until - tally_.window.from) / 1s);
  tally_.media[Medium::video].expected += expected;
  if (decoder_) tally_.decoded_seconds_missing += expected - std::min(seconds_, expected);
}

}  // namespace tercet::load
