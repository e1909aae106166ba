#include "bench/load/media/film.hpp"

#include <algorithm>

namespace tercet::load {
namespace {

constexpr codecs::Size kSize{640, 480};
constexpr int kFlashFrames = 6;
constexpr std::size_t kEnding = 32;

/// Squares that drift, each camera's its own way, with enough change to use any usual bitrate.
void draw(codecs::Picture& picture, Film::Frame frame) {
  const bool flash =
      frame.camera == 0 && frame.number >= Film::kFlash && frame.number < Film::kFlash + kFlashFrames;
  picture.resize(kSize);
  std::ranges::fill(picture.pixels, 128);
  for (int y = 0; y < kSize.height; ++y) {
    std::uint8_t* row = picture.pixels.data() + y * kSize.width;
    for (int x = 0; x < kSize.width; ++x) {
      const auto square = static_cast<std::uint32_t>(
          (x + 3 * frame.number) / 24 * 7919 + (y + frame.number) / 24 * 104729 + frame.camera * 1299709);
      const auto shade = static_cast<int>((square * square * 2654435761U >> 24) + 3 * frame.number) % 64;
      row[x] = static_cast<std::uint8_t>((flash ? 200 : 40) + std::abs(shade - 32));
    }
  }
}

std::string_view ending(Bytes payload) {
  return rtp::as_text(payload.last(std::min(payload.size(), kEnding)));
}

}  // namespace

Film::Film(const Plan& plan) {
  codecs::Picture picture;
  const int cameras = std::min(plan.parties, kMaxCameras);
  payloads_.reserve(static_cast<std::size_t>(cameras) * kFrames);
  for (int camera = 0; camera < cameras; ++camera) {
    const auto encoder =
        codecs::make_video_encoder({.size = kSize, .frame_rate = kFrameRate, .bitrate = plan.video_bitrate});
    for (int number = 0; number < kFrames; ++number) {
      draw(picture, {camera, number});
      const auto time = std::chrono::duration_cast<std::chrono::milliseconds>(number * kFrameTime);
      const codecs::CodedFrame frame =
          encoder ? encoder->encode(picture, time, number == 0) : codecs::CodedFrame();
      if (frame.bytes.empty())
        throw std::runtime_error("OpenH264 cannot encode video at that --video-bitrate");
      Payloads& payloads = payloads_.emplace_back();
      rtp::packetize(codecs::VideoCodec::h264, frame.bytes, [&](Bytes payload, bool /*last*/) {
        payloads.emplace_back(payload.begin(), payload.end());
      });
      const auto [entry, is_new] = by_ending_.try_emplace(ending(payloads.back()), Frame{camera, number});
      if (!is_new) entry->second.reset();
    }
  }
}

std::optional<Film::Frame> Film::identify(Bytes payload) const {
  const auto found = by_ending_.find(ending(payload));
  return found != by_ending_.end() ? found->second : std::nullopt;
}

}  // namespace tercet::load
