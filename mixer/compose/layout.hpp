// Where each picture goes. Nothing is cropped or stretched, since hands leave the middle of the picture, and
// captions go below the pictures, not on them.
#pragma once

#include "codecs/video.hpp"
#include "mixer/routing/identity.hpp"

namespace tercet::mixer {

/// All even.
struct Rect {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
  bool operator==(const Rect&) const = default;
};

struct Placement {
  Rect picture;
  Rect caption;
  bool operator==(const Placement&) const = default;
};

/// For a camera whose shape is not known.
inline constexpr double kUsualAspect = 4.0 / 3;

/// Of the strip that a card gets below the pictures.
constexpr int card_height(codecs::Size canvas) { return canvas.height / 10 * 2; }

/// `aspects` has each picture's width over its height, in the canvas's own pixels.
std::vector<Placement> arrange(Layout layout, codecs::Size canvas, std::span<const double> aspects,
                               bool captions);

/// What a canvas is to hold, and the shape of the screen that it will be fitted into.
struct Scene {
  Layout layout = Layout::grid;
  std::vector<double> aspects;
  bool has_card = false;
  double screen = kUsualAspect;
  bool operator==(const Scene&) const = default;
};

/// The shape of canvas that shows the pictures largest on that screen, with the least left empty.
double best_aspect(const Scene& scene);

}  // namespace tercet::mixer
