#include "control/demo/camera.hpp"

#include <algorithm>
#include <cmath>

namespace tercet::demo {
namespace {

constexpr Colour kWall{190, 132, 124};
constexpr Colour kSkin{150, 112, 146};
constexpr Colour kHair{45, 126, 131};
constexpr int kFrameRate = 30;

/// An ellipse, in units of the picture's height, from the middle of its top edge.
void blot(codecs::Picture& picture, Colour colour, double x, double y, double half_width,
          double half_height) {
  const auto [width, height] = picture.size;
  for (int row = 0; row < height; row += 2) {
    const double rise = (static_cast<double>(row) / height - y) / half_height;
    if (std::abs(rise) >= 1) continue;
    const double reach = half_width * std::sqrt(1 - rise * rise);
    const auto column = [&](double at) {
      return std::clamp(static_cast<int>(width / 2.0 + at * height), 0, picture.size.width) / 2 * 2;
    };
    const int left = column(x - reach);
    const int length = column(x + reach) - left;
    std::fill_n(picture.at(0, left, row), length, colour.y);
    std::fill_n(picture.at(0, left, row) + width, length, colour.y);
    std::fill_n(picture.at(1, left, row), length / 2, colour.u);
    std::fill_n(picture.at(2, left, row), length / 2, colour.v);
  }
}

}  // namespace

bool Camera::next(codecs::Picture& picture, Duration& duration) {
  duration = Duration(1s) / kFrameRate;
  const double beat = 5.0 * frame_++ / kFrameRate + shirt_.u;
  picture.resize(size_);
  blot(picture, kWall, 0, 0.5, 10, 10);
  blot(picture, shirt_, 0, 1, 0.3, 0.52);
  blot(picture, kHair, 0, 0.27, 0.14, 0.16);
  blot(picture, kSkin, 0, 0.33, 0.12, 0.16);
  for (const double side : {-1.0, 1.0}) {
    blot(picture, kHair, side * 0.045, 0.3, 0.014, 0.014);
    const double x = side * (0.42 + 0.12 * std::sin(beat + side));
    const double y = 0.45 + 0.15 * std::cos(beat * 0.7 - side);
    for (int step = 0; step < 12; ++step)
      blot(picture, shirt_, std::lerp(side * 0.2, x, step / 12.0), std::lerp(0.78, y, step / 12.0), 0.05,
           0.05);
    blot(picture, kSkin, x, y, 0.06, 0.06);
    for (int finger = -2; finger <= 1; ++finger)
      blot(picture, kSkin, x + 0.03 * finger + 0.015, y - 0.07, 0.012, 0.055);
  }
  return true;
}

Patch find_colour(const codecs::Picture& picture, Colour colour) {
  constexpr int kStep = 4;
  constexpr int kTolerance = 12;
  double samples = 0;
  double hits = 0;
  double sum_x = 0;
  for (int y = 0; y < picture.size.height; y += kStep) {
    for (int x = 0; x < picture.size.width; x += kStep) {
      ++samples;
      if (std::abs(*picture.at(1, x, y) - colour.u) > kTolerance ||
          std::abs(*picture.at(2, x, y) - colour.v) > kTolerance)
        continue;
      ++hits;
      sum_x += x;
    }
  }
  return hits == 0 ? Patch() : Patch{hits / samples, sum_x / hits / picture.size.width};
}

}  // namespace tercet::demo
