#include "mixer/compose/canvas.hpp"

#include <libyuv.h>

#include <algorithm>
#include <cmath>

namespace tercet::mixer {
namespace {

using codecs::Picture;

constexpr int kBackground = 24;
constexpr int kPlaceholder = 64;
constexpr int kFigure = 120;
constexpr int kNoColour = 128;

/// H.263's standard formats have pixels that are wider than they are high.
double pixel_aspect(codecs::VideoCodec codec) { return codec == codecs::VideoCodec::h263 ? 12.0 / 11 : 1; }

/// A grey head and shoulders.
void draw_placeholder(const Rect& area, Picture& canvas) {
  const double unit = std::min(area.width, area.height);
  for (int y = 0; y < area.height; ++y) {
    for (int x = 0; x < area.width; ++x) {
      const double across = (x - area.width / 2.0) / unit;
      const double up = (area.height - y) / unit;
      const bool figure = std::hypot(across, up - 0.58) < 0.17 || std::hypot(across, up) < 0.36;
      *canvas.at(0, area.x + x, area.y + y) = figure ? kFigure : kPlaceholder;
    }
  }
}

void draw_scaled(const Picture& from, const Rect& area, Picture& to) {
  libyuv::I420Scale(from.at(0), from.stride(0), from.at(1), from.stride(1), from.at(2), from.stride(2),
                    from.size.width, from.size.height, to.at(0, area.x, area.y), to.stride(0),
                    to.at(1, area.x, area.y), to.stride(1), to.at(2, area.x, area.y), to.stride(2),
                    area.width, area.height, libyuv::kFilterBox);
}

}  // namespace

void Canvas::draw_furniture(Captions& captions) {
  const auto chroma = picture_.pixels.begin() + static_cast<std::ptrdiff_t>(picture_.luma_size());
  std::fill(picture_.pixels.begin(), chroma, kBackground);
  std::fill(chroma, picture_.pixels.end(), kNoColour);
  for (const Drawn& tile : tiles_) {
    if (tile.placeholder) draw_placeholder(tile.placement.picture, picture_);
    captions.draw(tile.name, tile.placement.caption, picture_);
  }
  numbers_.assign(tiles_.size(), 0);
}

const Picture& Canvas::draw(const View& view, codecs::Size size, std::span<const Still* const> stills,
                            Captions& captions) {
  std::vector<double> aspects;
  for (const Still* still : stills) {
    const double shown = still == nullptr ? 4.0 / 3
                                          : pixel_aspect(still->codec) * still->picture.size.width /
                                                still->picture.size.height;
    aspects.push_back(shown / pixel_aspect(view.codec));
  }
  // One live picture needs no name, and gets all the room.
  const std::vector<Placement> placements =
      arrange(view.layout, size, aspects, stills.size() > 1 || stills[0] == nullptr);
  std::vector<Drawn> tiles;
  tiles.reserve(stills.size());
  for (std::size_t i = 0; i < stills.size(); ++i)
    tiles.push_back({placements[i], view.tiles[i].source, view.tiles[i].name, stills[i] == nullptr});
  if (tiles != tiles_ || size != picture_.size) {
    tiles_ = std::move(tiles);
    picture_.resize(size);
    draw_furniture(captions);
  }
  for (std::size_t i = 0; i < stills.size(); ++i) {
    if (stills[i] != nullptr && std::exchange(numbers_[i], stills[i]->number) != stills[i]->number)
      draw_scaled(stills[i]->picture, placements[i].picture, picture_);
  }
  return picture_;
}

}  // namespace tercet::mixer
