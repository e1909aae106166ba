#include "mixer/video/limits.hpp"

#include <algorithm>
#include <cmath>

#include "codecs/h263.hpp"

namespace tercet::mixer {
namespace {

using codecs::VideoCodec;
namespace h263 = codecs::h263;

constexpr int kFullFrameRate = 30;
constexpr int kLeastGoodFrameRate = 20;  // For sign language.
constexpr int kShortestSide = 48;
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
/// A larger size needs this much more than its least bitrate.
constexpr double kRungMargin = 1.2;
/// Bitrates come in such steps, so that receivers with nearly the same bandwidth share an encode.
constexpr double kBitrateStep = 1.025;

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

/// The largest size of that shape within the rung's pixels.
codecs::Size shaped(codecs::Size rung, const ViewLimits& limits) {
  const int area = std::min(rung.area(), limits.own_area.value_or(rung.area()));
  const auto at = [&](int height) {
    return codecs::Size{std::max(static_cast<int>(std::lround(height * limits.aspect / 4)) * 4, 16), height};
  };
  int height = static_cast<int>(std::sqrt(area / limits.aspect) + 1) / 4 * 4;
  while (height > kShortestSide && at(height).macroblocks() > rung.macroblocks()) height -= 4;
  return at(std::max(height, kShortestSide));
}

/// The size in `range` that is nearest to `ideal`, and no larger where that can be helped.
codecs::Size nearest(const rtp::SizeRange& range, codecs::Size ideal) {
  const double scale = std::min({1.0, static_cast<double>(range.most.width) / ideal.width,
                                 static_cast<double>(range.most.height) / ideal.height});
  const auto side = [&](int codecs::Size::* which) {
    const int beyond = std::max(static_cast<int>(ideal.*which * scale) - range.least.*which, 0);
    return (range.least.*which + beyond / range.step.*which * range.step.*which) & ~1;
  };
  return {side(&codecs::Size::width), side(&codecs::Size::height)};
}

/// Empty if the receiver has asked only for larger ones.
codecs::Size size_for(const rtp::VideoFormat& format, codecs::Size rung, const ViewLimits& limits) {
  if (format.codec == VideoCodec::h263) return rung;
  const codecs::Size ideal = shaped(rung, limits);
  if (format.sizes.empty()) return ideal;
  const auto filled = [&](codecs::Size size) {
    return std::min({size.width / limits.aspect, static_cast<double>(size.height)});
  };
  codecs::Size best;
  for (const rtp::SizeRange& range : format.sizes) {
    const codecs::Size size = nearest(range, ideal);
    if (size.macroblocks() <= rung.macroblocks() && filled(size) > filled(best)) best = size;
  }
  return best;
}

bool is_wanted(const rtp::VideoFormat& format, codecs::Size size) {
  return format.sizes.empty() || std::ranges::any_of(format.sizes, [&](const rtp::SizeRange& range) {
           return size.width >= range.least.width && size.width <= range.most.width &&
                  size.height >= range.least.height && size.height <= range.most.height;
         });
}

int payload_bitrate(int bandwidth) {
  // Each frame has at least one packet, and the rest is for more headers and for the encoder's swings.
  const double room = (bandwidth - 8.0 * rtp::kPacketOverhead * kFullFrameRate) * 0.92;
  const double steps = std::floor(std::log(std::max(room, 16e3)) / std::log(kBitrateStep));
  return static_cast<int>(std::pow(kBitrateStep, steps));
}

}  // namespace

bool can_decode(const rtp::VideoFormat& format, const VideoSource& source) {
  const StreamTraits& traits = source.traits();
  if (traits.codec != format.codec || traits.profile > format.profile || traits.quarter_turns != 0 ||
      (traits.fragments && format.packetization_mode == 0))
    return false;
  if (traits.size == codecs::Size()) return true;
  const int frame_rate = frame_rate_at(format, traits.size);
  return frame_rate > 0 && source.frame_rate() <= frame_rate * kRateTolerance &&
         is_wanted(format, traits.cropped);
}

void fit_view(const rtp::VideoFormat& format, const ViewLimits& limits, std::size_t& rung, View& view) {
  view.bitrate = payload_bitrate(limits.bandwidth);
  view.codec = format.codec;
  view.max_unit = format.codec == VideoCodec::h264 && format.packetization_mode == 0 ? rtp::kMaxPayload : 0;
  view.shapes.clear();
  // H.263 needs more bits for the same picture.
  const int worth = format.codec == VideoCodec::h263 ? view.bitrate * 2 / 3 : view.bitrate;
  const int attainable = std::min(frame_rate_at(format, h263::kSubQcif), kLeastGoodFrameRate);
  const auto add = [&](codecs::Size size, std::size_t index) {
    if (view.shapes.empty()) rung = index;
    if (view.shapes.empty() || size.area() < view.shapes.back().size.area())
      view.shapes.push_back({size, std::clamp(frame_rate_at(format, size), 1, kFullFrameRate)});
  };
  for (std::size_t index = 0; index < kLadder.size(); ++index) {
    const Rung& each = kLadder[index];
    const codecs::Size size = size_for(format, each.size, limits);
    if (size != codecs::Size() && each.size.height <= limits.max_height &&
        frame_rate_at(format, size) >= std::max(attainable, 1) &&
        worth >= each.least_bitrate * (index < rung ? kRungMargin : 1))
      add(size, index);
  }
  if (view.shapes.empty()) {
    const auto smallest =
        std::ranges::min_element(format.sizes, {}, [](const auto& range) { return range.least.area(); });
    const bool has_wish = smallest != format.sizes.end() && frame_rate_at(format, smallest->least) > 0;
    add(has_wish ? nearest(*smallest, smallest->least)
                 : size_for({.codec = format.codec}, h263::kSubQcif, limits),
        kLadder.size() - 1);
  }
  // A small canvas is not given what only a large one could use.
  const auto* fitting =
      std::find_if(kLadder.rbegin(), kLadder.rend() - 1,
                   [&](const Rung& each) { return each.size.area() >= view.shapes[0].size.area(); })
          .base() -
      1;
  view.max_bitrate = std::min(fitting->ample_bitrate, payload_bitrate(format.max_bitrate));
  view.bitrate = std::min(view.bitrate, view.max_bitrate);
}

}  // namespace tercet::mixer
