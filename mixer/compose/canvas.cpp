#include "mixer/compose/canvas.hpp"

#include <libyuv.h>

#include <algorithm>
#include <cmath>

#include "codecs/t140.hpp"

namespace tercet::mixer {
namespace {

using codecs::Picture;

constexpr int kBackground = 24;
constexpr int kPlaceholder = 64;
constexpr int kFigure = 120;
constexpr int kNoColour = 128;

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

/// Breaks at spaces where it can, and anywhere in scripts that have none.
std::vector<std::string_view> wrap(std::string_view text, int columns) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    std::string_view line = codecs::t140::prefix(text, static_cast<std::size_t>(columns), text.size());
    for (std::size_t count = columns; count > 1 && codecs::t140::columns(line) > columns;)
      line = codecs::t140::prefix(text, --count, text.size());
    if (line.empty()) break;
    const std::size_t space = text.rfind(' ', line.size());
    if (line.size() < text.size() && space != std::string_view::npos && space > 0)
      line = text.substr(0, space);
    lines.push_back(line);
    text.remove_prefix(std::min(text.find_first_not_of(' ', line.size()), text.size()));
  }
  return lines;
}

}  // namespace

void draw_scaled(const Picture& from, const Rect& area, Picture& to) {
  libyuv::I420Scale(from.at(0), from.stride(0), from.at(1), from.stride(1), from.at(2), from.stride(2),
                    from.size.width, from.size.height, to.at(0, area.x, area.y), to.stride(0),
                    to.at(1, area.x, area.y), to.stride(1), to.at(2, area.x, area.y), to.stride(2),
                    area.width, area.height, libyuv::kFilterBox);
}

void turn(const Picture& from, int quarter_turns, Picture& to) {
  const bool sideways = quarter_turns % 2 == 1;
  to.resize(sideways ? codecs::Size{from.size.height, from.size.width} : from.size);
  to.pixel_aspect = sideways ? 1 / from.pixel_aspect : from.pixel_aspect;
  libyuv::I420Rotate(from.at(0), from.stride(0), from.at(1), from.stride(1), from.at(2), from.stride(2),
                     to.at(0), to.stride(0), to.at(1), to.stride(1), to.at(2), to.stride(2), from.size.width,
                     from.size.height, static_cast<libyuv::RotationMode>(90 * quarter_turns));
}

void Canvas::draw_card(Captions& captions) {
  const bool alone = tiles_.empty();
  const int room = alone ? picture_.size.height : card_height(picture_.size);
  const std::vector<std::string_view> lines =
      wrap(card_, std::clamp(static_cast<int>((alone ? 19.5 : 33) * picture_.size.aspect()), 14, 60));
  const int count = static_cast<int>(lines.size());
  const int height = room / std::max(count, alone ? 8 : 2) / 2 * 2;
  int top = picture_.size.height - room + (room - count * height) / 4 * 2;
  for (const std::string_view line : lines)
    captions.draw(line, {0, std::exchange(top, top + height), picture_.size.width, height}, picture_);
}

void Canvas::draw_furniture(Captions& captions) {
  const auto chroma = picture_.pixels.begin() + static_cast<std::ptrdiff_t>(picture_.luma_size());
  std::fill(picture_.pixels.begin(), chroma, kBackground);
  std::fill(chroma, picture_.pixels.end(), kNoColour);
  for (const Drawn& tile : tiles_) {
    if (tile.placeholder) draw_placeholder(tile.placement.picture, picture_);
    captions.draw(tile.name, tile.placement.caption, picture_);
  }
  draw_card(captions);
  numbers_.assign(tiles_.size(), 0);
}

const Picture& Canvas::draw(const View& view, codecs::Size size, std::span<const Still* const> stills,
                            Captions& captions) {
  std::vector<double> aspects;
  for (const Still* still : stills) {
    const double shown = still == nullptr ? view.tiles[aspects.size()].aspect : still->picture.shown_aspect();
    aspects.push_back(std::clamp(shown, 0.1, 10.0) / codecs::pixel_aspect_of(view.codec));
  }
  const codecs::Size above{size.width, size.height - (view.card.empty() ? 0 : card_height(size))};
  // One live picture needs no name, and gets all the room.
  const std::vector<Placement> placements =
      stills.empty() ? std::vector<Placement>()
                     : arrange(view.layout, above, aspects, stills.size() > 1 || stills[0] == nullptr);
  std::vector<Drawn> tiles;
  tiles.reserve(stills.size());
  for (std::size_t i = 0; i < stills.size(); ++i)
    tiles.push_back({placements[i], view.tiles[i].source, view.tiles[i].name, stills[i] == nullptr});
  if (tiles != tiles_ || view.card != card_ || size != picture_.size) {
    card_ = view.card;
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
