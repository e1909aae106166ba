#include "mixer/compose/layout.hpp"

#include <algorithm>
#include <cmath>

namespace tercet::mixer {
namespace {

int even(double value) { return static_cast<int>(value / 2) * 2; }

/// Cell `index` of `count` in rows of `columns`, with a short last row centred.
Rect cell_of(const Rect& area, int index, int count, int columns) {
  const int rows = (count + columns - 1) / columns;
  const int width = even(static_cast<double>(area.width) / columns);
  const int height = even(static_cast<double>(area.height) / rows);
  const int in_row = std::min(columns, count - index / columns * columns);
  return {area.x + even((area.width - in_row * width) / 2.0) + index % columns * width,
          area.y + index / columns * height, width, height};
}

Rect cell_for(Layout layout, codecs::Size canvas, int index, int count) {
  const Rect whole{0, 0, canvas.width, canvas.height};
  if (layout == Layout::side_by_side || count == 1) return cell_of(whole, index, count, count);
  if (layout != Layout::large)
    return cell_of(whole, index, count, static_cast<int>(std::ceil(std::sqrt(count))));
  const int split = even(canvas.width * 0.75);
  if (index == 0) return {0, 0, split, canvas.height};
  return cell_of({split, 0, canvas.width - split, canvas.height}, index - 1, count - 1, count > 5 ? 2 : 1);
}

}  // namespace

std::vector<Placement> arrange(Layout layout, codecs::Size canvas, std::span<const double> aspects,
                               bool captions) {
  std::vector<Placement> placements;
  for (const double aspect : aspects) {
    const Rect cell =
        cell_for(layout, canvas, static_cast<int>(placements.size()), static_cast<int>(aspects.size()));
    const int caption =
        captions ? std::min(std::max(even(canvas.height / 18.0), 12), even(cell.height / 3.0)) : 0;
    const double height = std::min<double>(cell.height - caption, cell.width / aspect);
    Rect picture{0, 0, std::clamp(even(height * aspect + 1), 2, cell.width),
                 std::clamp(even(height + 1), 2, cell.height - caption)};
    picture.x = cell.x + even((cell.width - picture.width) / 2.0);
    picture.y = cell.y + even((cell.height - caption - picture.height) / 2.0);
    placements.push_back({picture, {cell.x, picture.y + picture.height, cell.width, caption}});
  }
  return placements;
}

}  // namespace tercet::mixer
