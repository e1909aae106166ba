#include "mixer/video/limits.hpp"

#include <algorithm>

#include "codecs/h263.hpp"

namespace tercet::mixer {
namespace {

using codecs::VideoCodec;
namespace h263 = codecs::h263;

constexpr int kFullFrameRate = 30;
constexpr int kLeastGoodFrameRate = 20;  // For sign language.
constexpr double kRateTolerance = 1.15;

struct Rung {
  codecs::Size size;
  int least_bitrate;
  int ample_bitrate;
};
constexpr auto kLadder = std::to_array<Rung>({{{1280, 720}, 1'000'000, 2'000'000},
                                              {{640, 480}, 340'000, 1'000'000},
                                              {{480, 360}, 230'000, 700'000},
                                              {h263::kCif, 170'000, 500'000},
                                              {{320, 240}, 115'000, 450'000},
                                              {h263::kQcif, 50'000, 230'000},
                                              {h263::kSubQcif, 0, 115'000}});
/// Steps, so that receivers with nearly the same bandwidth share an encode. They are close, because an
/// estimator promises only about 1.5 times what it is being sent, and that must reach the next.
constexpr std::array kBitrates{2'000'000, 1'600'000, 1'250'000, 1'000'000, 850'000, 700'000, 560'000,
                               500'000,   420'000,   340'000,   280'000,   230'000, 200'000, 170'000,
                               140'000,   115'000,   95'000,    78'000,    63'000,  50'000,  40'000};

/// 0 if the receiver does not take that size.
int frame_rate_at(const rtp::VideoFormat& format, codecs::Size size) {
  if (format.codec == VideoCodec::h264) {
    return size.macroblocks() > format.max_macroblocks
               ? 0
               : format.max_macroblocks_per_second / std::max(size.macroblocks(), 1);
  }
  // A decoder that takes a size takes the smaller ones too, at least as fast.
  const int small = format.qcif_interval != 0 ? format.qcif_interval : format.cif_interval;
  const int interval = size == h263::kCif                              ? format.cif_interval
                       : size == h263::kQcif || size == h263::kSubQcif ? small
                                                                       : 0;
  return interval == 0 ? 0 : kFullFrameRate / interval;
}

}  // namespace

bool can_decode(const rtp::VideoFormat& format, const VideoSource& source) {
  const StreamTraits& traits = source.traits();
  if (traits.codec != format.codec || traits.profile > format.profile ||
      (traits.fragments && format.packetization_mode == 0))
    return false;
  if (traits.size == codecs::Size()) return true;
  const int frame_rate = frame_rate_at(format, traits.size);
  return frame_rate > 0 && source.frame_rate() <= frame_rate * kRateTolerance;
}

void fit_view(const rtp::VideoFormat& format, int bandwidth, int max_height, View& view) {
  const int payload_bitrate = std::min(format.max_bitrate, bandwidth) / 10 * 9;  // The rest is for headers.
  const auto* step = std::ranges::find_if(kBitrates, [&](int bitrate) { return bitrate <= payload_bitrate; });
  view.bitrate = step != kBitrates.end() ? *step : std::max(payload_bitrate, 16'000);
  view.codec = format.codec;
  view.max_unit = format.codec == VideoCodec::h264 && format.packetization_mode == 0 ? rtp::kMaxPayload : 0;
  view.shapes.clear();
  // H.263 needs more bits for the same picture.
  const int worth = format.codec == VideoCodec::h263 ? view.bitrate * 2 / 3 : view.bitrate;
  const int attainable = std::min(frame_rate_at(format, h263::kSubQcif), kLeastGoodFrameRate);
  for (const Rung& rung : kLadder) {
    const int frame_rate = std::min(frame_rate_at(format, rung.size), kFullFrameRate);
    const bool good = rung.size.height <= max_height && frame_rate > 0 && frame_rate >= attainable &&
                      worth >= rung.least_bitrate;
    if (!good && (&rung != &kLadder.back() || !view.shapes.empty())) continue;
    if (view.shapes.empty()) view.bitrate = std::min(view.bitrate, rung.ample_bitrate);
    view.shapes.push_back({rung.size, std::max(frame_rate, 1)});
  }
}

}  // namespace tercet::mixer
