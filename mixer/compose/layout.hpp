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

/// `aspects` has each picture's width over its height, in the canvas's own pixels.
std::vector<Placement> arrange(Layout layout, codecs::Size canvas, std::span<const double> aspects,
                               bool captions);

}  // namespace tercet::mixer
